"""The page in Chromium, against a real service."""

import io
import json
import re

import numpy as np
import pytest
from matplotlib.image import imread

from tests.cli.commands import CATION_ENERGY, EXAMPLES, WATER_ENERGY, h2, long_job
from tests.service.harness import free_port, running_service
from trah_schemas.job_kinds import as_optimization

pytestmark = pytest.mark.browser

XYZ = (EXAMPLES / "water.xyz").read_text()
LINEAR_WATER = {"symbols": ["O", "H", "H"], "geometry": [0, 0, 0, 0, 0, 1.8, 0, 0, -1.8]}


def fill(page, **fields):
    for name, value in fields.items():
        page.locator(f"#{name}").fill(value)


def shown_energy(page):
    return float(page.get_by_text(re.compile(r"^−\d+\.\d{8} Eh$")).inner_text().replace("−", "-").split()[0])


def submit(page):
    page.get_by_role("button", name="Submit").click()


def picture(page):
    return imread(io.BytesIO(page.locator("#molecule").screenshot()))


def test_pasted_xyz_to_a_downloaded_result(page, expect, service):
    page.goto(service.url)
    fill(page, source=XYZ, method="hf", basis="6-31g", charge="1", multiplicity="2")
    expect(page.locator("#source-summary")).to_have_text("3 atoms: 1 O, 2 H")
    submit(page)
    assert shown_energy(page) == pytest.approx(CATION_ENERGY, abs=1e-7)
    expect(page.locator("#job-facts")).to_contain_text("A minimum among real UHF determinants")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download result").click()
    result = json.loads(download.value.path().read_text())
    report = result["extras"]["trah"]
    assert result["return_result"] == pytest.approx(CATION_ENERGY, abs=1e-7)
    expect(page.locator("#job-facts")).to_contain_text(f"{report['s_squared']:.3f}")
    assert page.locator("#log").text_content() == result["stdout"]
    homo = max(level["energy"] for level in report["frontier_orbitals"] if level["occupation"]) * 27.211386
    expect(page.locator("#levels")).to_contain_text(f"−{-homo:.2f} eV, occupation 1")

    page.locator("#convergence .u-over").hover(position={"x": 5, "y": 50})
    mantissa = f"{report['iterations'][0]['gradient_norm']:.1e}"[:4]
    expect(page.locator(".u-series", has_text="gradient norm")).to_contain_text(mantissa)


@pytest.mark.usefixtures("webgl")
def test_the_molecule_is_coloured_by_spin_and_turns_by_keyboard(page, expect, service):
    page.goto(service.url)
    page.get_by_label("Example").select_option("Stretched H2")
    submit(page)
    expect(page.locator("#molecule-note")).to_contain_text("Mulliken spin")

    def orange_and_blue(image):
        excess = image[..., 0] - image[..., 2]
        return (excess > 0.3).sum(), (excess < -0.3).sum()

    assert min(orange_and_blue(picture(page))) > 300
    page.get_by_label("Colour by spin").uncheck()
    assert max(orange_and_blue(picture(page))) == 0
    page.locator("#molecule").press("Shift")
    before = picture(page)
    page.keyboard.press("ArrowLeft")
    assert not np.array_equal(before, picture(page))


def test_a_dropped_windows_file_brings_its_own_method(page, expect, service):
    page.goto(service.url)
    content = list((EXAMPLES / "water.json").read_text().replace("water", "Wässer").encode("utf-16"))
    make = (
        "bytes => { const d = new DataTransfer(); d.items.add(new File([new Uint8Array(bytes)], 'w.json')); return d }"
    )
    page.dispatch_event("body", "drop", {"dataTransfer": page.evaluate_handle(make, content)})
    expect(page.locator("#basis")).to_have_value("6-31g")
    submit(page)
    assert shown_energy(page) == pytest.approx(WATER_ENERGY, abs=1e-7)
    expect(page.locator("#job-name")).to_have_text("Wässer")

    page.get_by_role("button", name="Edit as new job").click()
    fill(page, charge="1", multiplicity="2")
    submit(page)
    expect(page.locator("#job-level")).to_contain_text("charge 1")
    assert shown_energy(page) == pytest.approx(CATION_ENERGY, abs=1e-7)


def test_bad_input_is_explained_and_stays_in_the_form(page, expect, service):
    page.goto(service.url)
    frames = (2 * XYZ).replace("water", "Müller").encode("cp1252")
    page.get_by_label("File").set_input_files({"name": "two.xyz", "mimeType": "text/plain", "buffer": frames})
    expect(page.locator("#source-summary")).to_contain_text("line 6: a second frame")
    fill(page, frame="-1", method="hf", basis="no-such")
    submit(page)
    expect(page.get_by_role("alert")).to_contain_text("model.basis")
    fill(page, basis="sto-3g", keywords="maxiter=1\nguess=core")
    submit(page)
    expect(page.locator("#job-notices")).to_contain_text("It did not converge.")
    expect(page.locator("#job-comment")).to_contain_text("Müller")
    expect(page.locator("#job-facts")).to_contain_text("Not a result.")


def test_every_example_is_accepted(page, expect, service):
    blocker = service.submit(long_job())
    page.goto(service.url)
    names = page.locator("#example option").all_inner_texts()[1:]
    assert len(names) >= 3
    try:
        for name in names:
            page.get_by_label("Example").select_option(name)
            submit(page)
            page.get_by_role("button", name="Cancel job").click()
            expect(page.locator("#job-status")).to_have_text("cancelled")
            expect(page.locator("#job-name")).to_have_text(name)
            page.go_back()
    finally:
        service.http.post(f"/v1/jobs/{blocker}/cancel")


def test_a_running_job_is_live_through_a_restart_and_can_be_cancelled(page, expect, tmp_path):
    port = ["--port", str(free_port())]
    with running_service(tmp_path, *port) as first:
        page.goto(f"{first.url}/#/jobs/{first.submit(long_job())}")
        expect(page.locator("#job-status")).to_have_text("running")
        expect(page.locator("#convergence canvas")).to_be_visible()
    expect(page.locator("#offline")).to_be_visible()
    seen = len(page.locator("#log").inner_text().splitlines())
    with running_service(tmp_path, *port) as second:
        expect(page.locator("#log")).to_contain_text(re.compile(rf"\b{seen + 2}  exact"))
        expect(page.locator("#offline")).to_be_hidden()
        page.get_by_role("button", name="Cancel job").click()
        expect(page.get_by_role("button", name="Download result")).to_be_visible()
        [job] = second.http.get("/v1/jobs").json()["jobs"]
    assert job["status"] == "cancelled"
    expect(page.locator("#log")).to_contain_text(re.compile(rf"\b{job['n_iterations'] - 1}  exact"))


def test_a_tab_out_of_sight_gives_up_its_stream_and_catches_up(page, expect, service):
    set_hidden = """hidden => {
        Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    job_id = service.submit(long_job())
    try:
        page.goto(f"{service.url}/#/jobs/{job_id}")
        expect(page.locator("#convergence canvas")).to_be_visible()
        with page.expect_event("requestfailed", lambda request: "/events" in request.url):
            page.evaluate(set_hidden, True)
    finally:
        job = service.http.post(f"/v1/jobs/{job_id}/cancel").json()
    page.evaluate(set_hidden, False)
    expect(page.locator("#job-facts")).to_contain_text("Last energy")
    expect(page.locator("#log")).to_contain_text(re.compile(rf"\b{job['n_iterations'] - 1}  exact"))


@pytest.mark.parametrize(
    ("job", "headline", "tone"),
    [
        (h2(), "Orbitals stable", "good"),
        (h2(4.0), "Unrestricted state lower", "warn"),
        (h2(4.0, reference="uhf", stability="off"), "Stability not checked", "warn"),
        (
            as_optimization(h2() | {"molecule": LINEAR_WATER}, {}, {"frequencies": True, "stay_on_saddle": True}),
            "Geometry is no minimum",
            "warn",
        ),
    ],
)
def test_the_services_verdict_and_warnings(page, expect, service, job, headline, tone):
    job_id = service.submit(job)
    page.goto(f"{service.url}/#/jobs/{job_id}")
    expect(page.locator(f"#job-facts .value.{tone}")).to_have_text(headline)
    assert page.locator("#job-facts .good").count() == (tone == "good")
    report = service.result(job_id)["extras"]["trah"]
    expect(page.locator("#job-facts")).to_contain_text(report["verdict"]["detail"])
    assert page.locator("#job-notices p").all_inner_texts() == report["warnings"]


def test_a_scan_shows_its_points_warnings_and_the_readers_notes(page, expect, service):
    scan = {"scan": {"bond": [0, 1], "values": [1.4, 4, 5, 6]}, "extras": {"input_notes": ["<b>Skipped</b>"]}}
    page.goto(f"{service.url}/#/jobs/{service.submit(h2() | scan)}")
    expect(page.locator("#job-facts .warn")).to_have_text("Unrestricted state lower")
    expect(page.locator("#job-notices .warn")).to_contain_text("= 4 to 6 (figures of 6): An unrestricted solution lies")
    expect(page.locator("#job-notices .info")).to_have_text("<b>Skipped</b>")
    expect(page.locator("#curve td:last-child")).to_have_text(["Orbitals stable", *3 * ["Unrestricted state lower"]])
    expect(page.locator("#curve circle[r='8']")).to_have_count(3)


def test_the_list_filters_and_pages(page, expect, service):
    jobs = [h2(name="needle"), *(h2(basis="no-such") for _ in range(30)), "not a job"]
    batch = service.http.post("/v1/batches", json=jobs).json()
    page.goto(service.url)
    rows = page.locator("#job-list li")
    page.get_by_role("button", name=re.compile("^failed")).click()
    expect(rows).to_have_count(25)
    page.get_by_role("button", name="Show older jobs").click()
    expect(rows).to_have_count(service.http.get("/v1/jobs").json()["counts"]["failed"])
    page.get_by_label("Filter jobs by text").fill("NEEDLE sto")
    expect(page.locator("#no-jobs")).to_have_text("No job matches the filter.")
    page.get_by_role("button", name=re.compile("^succeeded")).click()
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("−1.1167")

    page.goto(f"{service.url}/#/jobs/{batch['jobs'][-1]['id']}")
    expect(page.locator("#job-notices")).to_contain_text("The input cannot be run.")
    page.goto(f"{service.url}/#/jobs/absent")
    expect(page.locator("#job-notices")).to_contain_text("There is no such job.")


@pytest.mark.usefixtures("webgl")
def test_names_and_comments_are_text_also_on_a_narrow_screen(page, expect, service):
    markup = "<b id=bold>Cr & co</b>" + 80 * "x"
    job = h2(name=markup)
    job["molecule"]["comment"] = markup
    service.result(service.submit(job))
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(service.url)
    overflows = "document.documentElement.scrollWidth > innerWidth"
    expect(page.locator("#job-list strong").first).to_have_text(markup)
    assert not page.evaluate(overflows)
    page.locator("#job-list a").first.click()
    expect(page.locator("#levels svg")).to_be_visible()
    expect(page.locator("#job-name")).to_have_text(markup)
    expect(page.locator("#job-comment")).to_have_text(markup)
    assert page.locator("#bold").count() == 0
    assert not page.evaluate(overflows)


def test_with_a_token_and_the_keyboard_alone(page, expect, tmp_path):
    def tab_to(selector):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab never reaches {selector}")

    token = "a-long-enough-secret-for-alice"
    with running_service(tmp_path, env={"TRAH_TOKENS": f"alice:{token}"}) as service:
        assert service.http.post("/v1/read", content=XYZ).status_code == 401
        page.goto(service.url)
        expect(page.locator("#token")).to_be_focused()
        page.keyboard.type("wrong\n")
        expect(page.get_by_role("alert")).to_contain_text("does not know that token")
        page.keyboard.type(f"{token}\n")
        expect(page.locator("#service-state")).to_contain_text("alice")
        tab_to("#source")
        page.keyboard.type("He 0 0 0")
        tab_to("#method")
        page.keyboard.type("hf")
        tab_to("#basis")
        page.keyboard.type("sto-3g\n")
        # PySCF's own RHF/STO-3G.
        assert shown_energy(page) == pytest.approx(-2.80778, abs=1e-5)
        tab_to("#job-downloads .primary")
        with page.expect_download() as download:
            page.keyboard.press("Enter")
        assert download.value.suggested_filename == "He.result.json"

        page.reload()
        expect(page.locator("#job-status")).to_have_text("succeeded")
        page.get_by_role("button", name="Sign out").click()
        page.reload()
        expect(page.locator("#token")).to_be_visible()


def test_the_api_documentation_draws_itself_offline(page, expect, service):
    page.goto(f"{service.url}/docs")
    page.get_by_text("/v1/compute", exact=True).click()
    expect(page.get_by_role("button", name="Try it out")).to_be_visible()
    expect(page.get_by_text("/v1/read", exact=True)).to_be_visible()
