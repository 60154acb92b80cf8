"""The page's files and the reader's route, over plain HTTP."""

import json
import re
import shutil
import subprocess

import pytest

from tests.cli.commands import CATION_ENERGY, EXAMPLES, WATER_ENERGY
from trah_service.web.pages import STATIC

XYZ = (EXAMPLES / "water.xyz").read_text()
JSON = (EXAMPLES / "water.json").read_text()


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_page_needs_only_files_from_the_package(service, path):
    page = service.http.get(path)
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    needed = re.findall(r'<(?:script|link|img)[^>]* (?:src|href)="([^"]+)"', page.text)
    assert len(needed) >= 4
    for address in needed:
        assert address.startswith("static/")
        assert service.http.get(f"/{address}").content == (STATIC.parent / address).read_bytes()


def test_each_library_has_its_licence_and_version():
    table = (STATIC / "vendor/README.md").read_text()
    folders = [folder for folder in (STATIC / "vendor").iterdir() if folder.is_dir()]
    assert len(folders) == 3
    for folder in folders:
        assert (folder / "LICENSE").stat().st_size > 500
        assert re.search(rf"\| `{folder.name}` \| .* \| \d+\.\d+\.\d+ \|", table)


def test_xyz_becomes_a_job_that_runs(service):
    options = {"method": "hf", "basis": "6-31g", "charge": 1, "multiplicity": 2, "keyword": ["maxiter=30", "seed=1"]}
    job = service.http.post("/v1/read", content=XYZ.replace("\n", "\r\n").encode("utf-16"), params=options).json()
    assert job["keywords"] == {"maxiter": 30, "seed": 1}
    assert service.http.post("/v1/compute", json=job).json()["return_result"] == pytest.approx(CATION_ENERGY, abs=1e-7)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (XYZ, {}, "choose a method"),
        (2 * XYZ, {}, "line 6"),
        (XYZ, {"charge": "x"}, "charge"),
        (JSON, {"bsis": 1}, "bsis"),
    ],
    ids=["no method", "two frames", "bad option", "unknown option"],
)
def test_refusals_are_failed_operations(service, content, options, message):
    answer = service.http.post("/v1/read", content=content, params=options)
    assert answer.status_code == 422
    assert message in answer.json()["error"]["error_message"]


def curl(service, folder, content, *words):
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")
    (folder / "job").write_bytes(content)
    command = ["curl", "-sS", "--noproxy", "*", *words, f"{service.url}/v1/compute"]
    return json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)


@pytest.mark.parametrize(
    ("encoding", "flag"), [("utf-8", "-d"), ("utf-8-sig", "-d"), ("cp1252", "-d"), ("utf-16", "--data-binary")]
)
def test_curl_with_no_content_type(service, tmp_path, encoding, flag):
    content = JSON.replace("water", "Wässer").replace("\n", "\r\n").encode(encoding)
    result = curl(service, tmp_path, content, flag, "@job")
    assert result["return_result"] == pytest.approx(WATER_ENERGY, abs=1e-7)
    assert result["molecule"]["name"] == "Wässer"


@pytest.mark.parametrize(
    ("content", "data", "advice"),
    [(JSON.encode("utf-16"), "@job", "--data-binary"), (XYZ.encode(), "@job", "/v1/read"), (b"", "job.json", "-d @")],
    ids=["utf-16", "xyz", "no at sign"],
)
def test_curl_is_told_what_to_change(service, tmp_path, content, data, advice):
    assert advice in curl(service, tmp_path, content, "-d", data)["error"]["error_message"]
