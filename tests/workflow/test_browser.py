"""The HTML in a real browser: accessible, whole on a phone, and needing no network."""

import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

import riskval as rv

pytestmark = pytest.mark.usefixtures("shared_kernels")

BROWSERS = "chromium", "chromium-browser", "google-chrome", "chrome", "msedge"
OVERFLOWING = """selector => [...document.querySelectorAll(selector)]
    .filter(e => e.getBoundingClientRect().right > innerWidth).map(e => e.textContent)"""


@pytest.fixture
def page():
    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("No Chromium, Chrome or Edge is on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser.new_context(offline=True).new_page()
        browser.close()


def assert_reads_well(page, path, cells):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        found = Axe().run(page).response["violations"]
        grave = [v for v in found if v["impact"] in ("serious", "critical") or "heading" in v["id"]]
        assert not [(v["id"], v["nodes"][0]["html"][:200]) for v in grave]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator(cells).count() and not page.evaluate(OVERFLOWING, cells)
    assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}


def test_the_report(finished, renderer, page):
    spec = finished.spec(document={"draft": True, "version": "1"}, opinion={"statement": "Fit."})
    run = rv.run(spec, out=finished.folder / "new", renderer=renderer, formats="html")
    assert_reads_well(page, run.reports["html"], "#tbl-0-findings td")
    assert page.locator("img").count() >= 4
    assert page.evaluate("[...document.images].every(i => i.alt.length > 20 && i.naturalWidth)")
    page.locator("#tbl-0-findings a").click()
    assert page.locator(":target").inner_text().startswith("1")


def test_the_sites_index(finished, page):
    assert_reads_well(page, rv.publish(finished.folder / "run", to=finished.folder / "site"), "td")
