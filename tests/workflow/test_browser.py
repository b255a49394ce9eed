"""The HTML in a real browser: accessible, whole on a phone, and needing no network."""

import io
import shutil
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

import riskval as rv
from riskval.archive.texts import letters
from riskval.spec import kinds

pytestmark = pytest.mark.usefixtures("shared_kernels")

BROWSERS = "chromium", "chromium-browser", "google-chrome", "chrome", "msedge"
OVERFLOWING = """selector => [...document.querySelectorAll(selector)]
    .filter(e => e.getBoundingClientRect().right > innerWidth).map(e => e.textContent)"""
DEAD_LINKS = """() => [...document.querySelectorAll('a[href^="#"]')].map(a => a.hash.slice(1))
    .filter(id => id != "/" && !document.getElementById(decodeURIComponent(id)))"""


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


@pytest.fixture
def pack(finished, renderer):
    """A published report with a finding, and a review for every tool."""
    review = {"kind": "review", "question": "Sound?", "conclusion": "No.", "status": "red"}
    reviews = [
        review | {"id": f"r{n}", "tool": tool, "part": "Market"}
        for n, tool in enumerate(kinds.tools(""))
    ]
    finding = {"title": "Mend it", "severity": "high", "owner": "CRO", "analysis": "equity"}
    control = {"draft": True, "classification": 'Secret "</style>'}
    spec = finished.spec(finished.change(), *reviews, findings=[finding], document=control)
    run = rv.run(spec, out=finished.folder / "new", renderer=renderer)
    return rv.publish(run.folder, to=finished.folder / "site")


def test_links_lead_from_the_index_to_a_findings_input_and_back(pack, page):
    def follow(link):
        link.first.click()
        return page.locator(":target")

    page.goto(pack.as_uri())
    page.get_by_role("link", name="HTML").first.click()
    page.wait_for_url("**/reports/**")
    page.keyboard.press("Tab")
    assert page.locator(":focus").inner_text() == "Skip to the report"
    assert page.evaluate(DEAD_LINKS) == []
    row = follow(page.locator("#tbl-0-attention a", has_text="Mend it")).locator("xpath=..")
    assert "Change in the SCR" in follow(row.locator("a")).inner_text()
    row = follow(page.locator(".links a", has_text="after.csv")).locator("xpath=ancestor::tr")
    assert "Rows used: 8,000" in row.inner_text()
    assert "Change in the SCR" in follow(row.locator("a")).inner_text()
    assert follow(page.locator(".links a", has_text="Mend it")).inner_text() == "Mend it."
    assert follow(page.locator(".links a", has_text="Test for")).inner_text() == "Test for a change"
    folder = Path(url2pathname(urlparse(page.url).path)).parent
    assert (folder / page.get_by_role("link", name="PDF").get_attribute("href")).is_file()
    page.get_by_role("link", name="All reports").click()
    page.wait_for_url(pack.as_uri())


# The figures of a table whose characters stand on more than one line.
BROKEN_NUMBERS = """() => {
    const broken = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) {
        for (const found of walker.currentNode.data.matchAll(/\\d[\\d,.]*\\d%?/g)) {
            const range = new Range();
            range.setStart(walker.currentNode, found.index);
            range.setEnd(walker.currentNode, found.index + found[0].length);
            const lines = new Set([...range.getClientRects()].map(box => box.top));
            if (lines.size > 1) broken.push(found[0]);
        }
    }
    return broken;
}"""


@pytest.mark.parametrize("width", [360, 768, 1024])
def test_phones_and_tablets(finished, page, width):
    page.set_viewport_size({"width": width, "height": 700})
    page.goto((finished.folder / "run" / "report.html").as_uri())
    assert page.evaluate(BROKEN_NUMBERS) == []
    assert page.evaluate(OVERFLOWING, "img") == []
    assert page.locator("main [tabindex]").count() == 0

    # From the end of the report, two taps lead to any section.
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    bar = page.get_by_role("link", name="Contents")
    assert 0 <= bar.bounding_box()["y"] < 50
    bar.click()
    page.locator("nav").get_by_role("link", name="Limitations").click()
    assert page.locator("nav").is_hidden()
    assert bar.bounding_box()["height"] <= page.locator(":target").bounding_box()["y"] < 700

    if width == 360:
        page.get_by_label("Enlarge the figure").first.check()
        assert page.locator(".chart img").first.bounding_box()["width"] > 600
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_phone_and_a_print_show_every_cell(pack, page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(next(pack.parent.glob("reports/*/report.html")).as_uri())
    assert page.evaluate(OVERFLOWING, "td") == []

    # A wide typeface stands in for the theme's, as on a machine that lacks that.
    page.add_style_tag(content=':root { --face: "DejaVu Sans", Verdana; }')
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 673, "height": 800})
    assert page.evaluate(OVERFLOWING, "td, th, .status") == []
    cells = page.locator("td, th").all_inner_texts()
    printed = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    sheets = [letters(sheet.extract_text()) for sheet in printed]
    assert all("draft" in sheet and "secretstyle" in sheet for sheet in sheets)
    assert not [cell for cell in cells if letters(cell) not in "".join(sheets)]
