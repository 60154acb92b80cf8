import shutil

import pytest

from tests.service.harness import running_service

QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
# --disable-3d-apis would leave WebGL on an OffscreenCanvas, which is where 3Dmol.js draws.
NO_WEBGL = ["--disable-gpu", "--disable-software-rasterizer"]
# The shell is taken if it is there. The whole browser spends over a second on the unseen window of each test.
HEADLESS_SHELL, WHOLE_CHROMIUM = "chromium-headless-shell", ("chromium", "chromium-browser")


def launch(browser_type, graphics=NO_WEBGL, programs=(HEADLESS_SHELL, *WHOLE_CHROMIUM), **options):
    chromium = next(filter(None, map(shutil.which, programs)), None)
    assert chromium, "these tests need Chromium on PATH"
    return browser_type.launch(executable_path=chromium, args=QUIET_CHROMIUM + graphics, **options)


@pytest.fixture(scope="session")
def idle_service(tmp_path_factory):
    """It takes jobs and runs none."""
    with running_service(tmp_path_factory.mktemp("idle"), "--workers", "0") as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    """Without WebGL: to draw a molecule in software takes longer than all else in a test."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield launch(
            playwright.chromium,
        )


@pytest.fixture(scope="module")
def webgl(browser):
    """A test that uses this fixture gets its page from a browser that draws molecules."""
    with launch(browser.browser_type, SOFTWARE_WEBGL) as drawing:
        yield drawing


@pytest.fixture
def expect():
    from playwright.sync_api import expect

    return expect


@pytest.fixture
def page(browser, request):
    """A tab in which no script may fail, break the content policy or reach past this machine."""
    faults = []
    if "webgl" in request.fixturenames:
        browser = request.getfixturevalue("webgl")

    def note(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    def note_outsider(request):
        if not request.url.startswith(("http://127.0.0.1:", "blob:", "data:")):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        tab = context.new_page()
        tab.set_default_timeout(60_000)
        tab.on("pageerror", lambda error: faults.append(error.stack))
        tab.on("console", note)
        tab.on("request", note_outsider)
        yield tab
    assert faults == []
