"""The form runs what it shows, and the page shows what ran."""

import json
import re

import pytest

from tests.cli.commands import CATION_ENERGY, EXAMPLES, WATER_ENERGY, h2, long_job
from tests.service.harness import running_service
from tests.web.form import sent, upload
from tests.web.test_page import XYZ, fill, picture, shown_energy, submit

pytestmark = pytest.mark.browser

CATION = "3\ncharge=1 multiplicity=2\n" + XYZ.split("\n", 2)[2]


@pytest.mark.usefixtures("webgl")
def test_cleared_fields_show_and_run_the_files_own_state(page, expect, service):
    page.goto(service.url)
    upload(page, CATION)
    fill(page, method="hf", basis="6-31g", charge="0", multiplicity="1")
    submit(page)
    assert shown_energy(page) == pytest.approx(WATER_ENERGY, abs=1e-7)
    page.go_back()
    fill(page, charge="", multiplicity="")
    expect(page.locator("#charge")).to_have_attribute("placeholder", "1")
    expect(page.locator("#multiplicity")).to_have_attribute("placeholder", "2")
    submit(page)
    assert shown_energy(page) == pytest.approx(CATION_ENERGY, abs=1e-7)

    expect(page.locator("#tables")).to_contain_text("Natural occupations")
    page.get_by_label("Colour by spin").uncheck()
    page.locator("#surface").select_option("β LUMO")
    expect(page.locator("#molecule-note")).to_contain_text("Orange at")
    image = picture(page)
    assert (image[..., 2] - image[..., 0] > 0.2).sum() > 300
    with page.expect_download() as download:
        page.get_by_role("button", name="Download orbitals").click()
    assert download.value.path().read_text().startswith("[Molden Format]")


def test_what_was_typed_outlives_a_new_file_and_a_reload(page, expect, service, tmp_path):
    page.goto(service.url)
    path = tmp_path / "a.xyz"
    path.write_text(XYZ[:-30])
    page.get_by_label("File").set_input_files(path)
    expect(page.locator("#source-summary")).to_contain_text("line")
    page.get_by_text("More options").click()
    fill(page, method="hf", basis="sto-3g", charge="1", multiplicity="2", name="mine", keywords="maxiter=77")
    path.write_text(XYZ)
    page.get_by_label("File").set_input_files(path)
    expect(page.locator("#source-summary")).to_contain_text("3 atoms")
    page.reload()
    job, given = sent(page, service)
    assert (job["name"], job["charge"], job["multiplicity"]) == ("mine", 1, 2)
    assert given["keywords"] == {"reference": "auto", "maxiter": 77}


def test_a_jobs_keywords_and_driver_are_shown_and_go_with_it(page, expect, service):
    page.goto(service.url)
    upload(page, json.dumps(h2(maxiter=50, guess="core") | {"driver": "hessian"}), "a.json")
    expect(page.locator("#keywords")).to_have_value("maxiter=50\nguess=core")
    expect(page.locator("#driver")).to_have_value("hessian")
    fill(page, keywords="maxiter=50")
    assert sent(page, service)[1]["keywords"] == {"maxiter": 50}
    expect(page.get_by_role("heading", name="Frequencies")).to_be_visible()
    page.go_back()
    upload(page, "He 0 0 0")
    expect(page.locator("#source-summary")).to_contain_text("1 He")
    job, given = sent(page, service)
    assert (job["driver"], given["keywords"]) == ("energy", {"reference": "auto"})


def test_edit_as_new_keeps_everything_and_a_lost_answer_makes_one_job(page, expect, service):
    page.goto(f"{service.url}/#/jobs/{service.submit(h2(name='twice', maxiter=50), priority=7, time_limit=99)}")
    page.get_by_role("button", name="Edit as new job").click()
    expect(page.locator("#source")).to_have_value(re.compile(r"H +0\.0+ +0\.0+ +0\.74084809"))
    expect(page.locator("#keywords")).to_have_value("maxiter=50")
    page.route(re.compile(r"/v1/jobs\?priority"), lambda route: (route.fetch(), route.abort()), times=1)
    submit(page)
    expect(page.locator("#form-error")).to_contain_text("does not answer")
    job, given = sent(page, service)
    assert (job["priority"], job["time_limit"], given["keywords"]) == (7, 99, {"maxiter": 50})
    assert len(service.http.get("/v1/jobs", params={"search": "twice"}).json()["jobs"]) == 2


@pytest.mark.parametrize(
    ("task", "fields", "rows"),
    [("Scan", {"scan": "0 1 0.9:1.1:3"}, 3), ("Spin states", {"multiplicities": "2,4"}, 2), ("Optimise", {}, None)],
)
def test_procedures_are_submitted_and_drawn(page, expect, service, task, fields, rows):
    page.goto(service.url)
    upload(page, (EXAMPLES / "amino.xyz").read_text())
    page.get_by_label("Task").select_option(task)
    fill(page, method="hf", basis="sto-3g", **fields)
    job, _ = sent(page, service)
    result = service.result(job["id"])
    expect(page.locator("#curve svg")).to_be_visible()
    expect(page.locator("#curve tbody tr")).to_have_count(rows or len(result["energies"]))
    expect(page.locator("#curve")).to_contain_text(f"{-service.job(job['id'])['energy']:.8f}")


def test_an_orca_input_fills_the_form(page, expect, service):
    page.goto(service.url)
    upload(page, "! B3LYP STO-3G NoRI SlowConv\n* xyz 1 2\nHe 0 0 0\n*\n", "a.inp")
    expect(page.locator("#method")).to_have_value("b3lyp5")
    expect(page.locator("#source-summary")).to_contain_text("SlowConv")
    assert sent(page, service)[0]["charge"] == 1


def test_a_deleted_job_and_a_time_out_are_told(page, expect, service):
    job_id = service.submit(long_job())
    page.goto(f"{service.url}/#/jobs/{job_id}")
    expect(page.locator("#job-status")).to_have_text("running")
    service.http.delete(f"/v1/jobs/{job_id}")
    expect(page.locator("#job-notices")).to_contain_text("no such job")
    expect(page.locator("#job-status")).to_be_empty()
    page.goto(f"{service.url}/#/jobs/{service.submit(long_job(), time_limit=1)}")
    expect(page.locator("#job-notices")).to_contain_text("Allow it more time")
    expect(page.locator("#log")).not_to_contain_text('File "')


def test_signing_out_leaves_nothing_in_any_tab_and_no_worker_is_told(page, expect, tmp_path):
    with running_service(tmp_path, "--workers", "0", env={"TRAH_TOKENS": "ada:hers"}) as service:
        page.goto(service.url)
        fill(page, token="hers")
        page.get_by_label("Remember it").check()
        page.get_by_role("button", name="Sign in").click()
        fill(page, source=XYZ, charge="2")
        submit(page)
        expect(page.locator("#unserved")).to_contain_text("No live worker serves")
        other = page.context.new_page()
        other.goto(page.url)
        expect(other.locator("#job-status")).to_have_text("queued")
        page.get_by_role("button", name="Sign out").click()
        for tab in (page, other):
            expect(tab.locator("#token")).to_be_visible()
            expect(tab.get_by_label("Remember it")).not_to_be_checked()
            assert [tab.locator(name).input_value() for name in ("#source", "#charge")] == ["", ""]
            assert tab.evaluate("sessionStorage.length + localStorage.length") == 0


def test_back_keeps_the_place_in_the_list(page, expect, service):
    service.http.post("/v1/batches", json=[h2(basis="none", name=f"row {n}") for n in range(30)])
    page.goto(service.url)
    link = page.get_by_role("link", name="row 7")
    link.scroll_into_view_if_needed()
    place = page.evaluate("scrollY")
    link.click()
    expect(page.locator("#job-name")).to_have_text("row 7")
    page.go_back()
    expect(link).to_be_in_viewport()
    assert page.evaluate("scrollY") == place > 0


def test_a_running_job_shows_its_atoms_its_latest_lines_and_an_interruption(page, expect, service):
    job = long_job()
    job["molecule"]["symbols"], job["keywords"]["grid"] = [1] * 12, 0
    page.goto(f"{service.url}/#/jobs/{service.submit(job)}")
    expect(page.locator("#log")).to_contain_text(re.compile(r"\b40  exact"))
    assert page.locator("#atoms td:nth-child(2)").all_text_contents() == ["H"] * 12
    assert page.locator("#log").evaluate("log => log.scrollTop > 0 && log.scrollHeight - log.scrollTop < 460")
    service.job_process().kill()
    expect(page.locator("#job-notices")).to_contain_text("It was interrupted.")
    box = page.get_by_role("button", name="Cancel job").bounding_box()
    page.get_by_role("button", name="Cancel job").click()
    expect(page.get_by_role("button", name="Download result")).to_be_visible()
    assert page.evaluate("b => document.elementFromPoint(b.x + 9, b.y + 9).tagName", box) != "BUTTON"


def test_a_restricted_open_shells_gap_is_in_its_level_diagram(page, expect, service):
    job = json.loads((EXAMPLES / "water.json").read_text()) | {"keywords": {"reference": "rohf"}}
    job["molecule"] |= {"molecular_charge": 1, "molecular_multiplicity": 2}
    job_id = service.submit(job)
    gap = service.result(job_id)["extras"]["trah"]["homo_lumo_gap"] * 27.211386
    page.goto(f"{service.url}/#/jobs/{job_id}")
    expect(page.locator("#levels svg")).to_be_visible()
    titles = " ".join(page.locator("#levels title").all_text_contents()).replace("−", "-")
    levels = [(float(ev), filled != "0") for ev, filled in re.findall(r"(\S+) eV, occupation (\d)", titles)]
    lowest_empty, highest_filled = min(ev for ev, f in levels if not f), max(ev for ev, f in levels if f)
    assert lowest_empty - highest_filled == pytest.approx(gap, abs=0.011)
