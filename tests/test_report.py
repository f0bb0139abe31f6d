"""The report, as text and in a real browser."""

import html
import os
import re
import shutil

import polars as pl
import pytest
from support import HOSTILE, REFERENCE, fill, small

import pytics_sql as pt

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
INKED = """canvas => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    return pixels.filter(value => value < 200).length / pixels.length;
}"""


def prose(page):
    text = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", page.read_text(encoding="utf-8"))
    return " ".join(html.unescape(re.sub("<.*?>", "", text)).split())


@pytest.fixture(scope="module")
def index(complete, tmp_path_factory):
    return complete.report(tmp_path_factory.mktemp("report"))


@pytest.fixture
def tab():
    """A page of headless Chromium with no network, and a list of all that goes wrong in it."""
    browser = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if browser is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser, args=OFFLINE)
        page, faults = chromium.new_context(offline=True).new_page(), []
        page.on("console", lambda m: m.type == "error" and faults.append(m.text))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog), dialog.dismiss()))
        yield page, faults
        chromium.close()


def drawn(page):
    page.wait_for_selector("body[data-drawn]", timeout=120_000)
    canvases = page.locator(".chart canvas").all()
    assert len(canvases) == page.locator("figure").count()
    assert min(canvas.evaluate(INKED) for canvas in canvases) > 0.005
    return canvases


def test_every_chart_draws_offline_and_a_hostile_name_does_nothing(index, tab):
    page, faults = tab
    page.goto(index.as_uri())
    assert len(drawn(page)) == 1
    page.get_by_role("link", name=HOSTILE).click()
    assert len(drawn(page)) == 1 + 2 * 15
    assert page.locator("h1").inner_text() == HOSTILE
    assert page.locator("img").count() == 0
    page.get_by_role("link", name="All fields").click()
    assert page.url == index.as_uri()
    assert faults == []


def test_a_lightcurve_zooms_picks_and_has_tooltips(warehouse, tab, tmp_path):
    page, faults = tab
    rows = small(images=300).with_columns(telescope=HOSTILE + pl.col("telescope"))
    page.goto(fill(warehouse, rows).report(tmp_path / "report.html").as_uri())
    canvas = drawn(page)[0]
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()

    for x in range(100, 700, 4):
        page.mouse.move(box["x"] + x, box["y"] + 100)
        if page.locator("#vg-tooltip-element.visible").count():
            break
    assert HOSTILE in page.locator("#vg-tooltip-element").inner_text()

    before = canvas.evaluate("canvas => canvas.toDataURL()")
    page.mouse.wheel(0, -500)
    page.wait_for_function(
        "([c, old]) => c.toDataURL() != old", arg=[canvas.element_handle(), before]
    )
    ink = canvas.evaluate(INKED)
    page.mouse.click(box["x"] + 860, box["y"] + 55)
    page.wait_for_function(f"([c, old]) => ({INKED})(c) < old", arg=[canvas.element_handle(), ink])
    assert faults == []


def test_each_field_has_a_page_inside_the_folder_with_its_verdict_first(index):
    corrected, plain = map(prose, sorted(index.parent.glob("*/*.html")))
    assert re.search(
        "Verdict.*Converged in.*using 12 of 12.*corrected in up-gp.*Table 1", corrected
    )
    assert re.search("Held-out stars scatter.*Spread of pulls", corrected)
    assert "A colour correction is advisable" in plain
    assert "Left out: Colour correction. There is no colour correction." in plain


def test_what_is_wrong_is_said(warehouse, tmp_path):
    rows = small(bands=("up", "gp", "rp"))
    lonely = (pl.col("band") != "up") | pl.col("star").is_in(["AGN", "1"])
    fill(warehouse, rows.filter(lonely, pl.col("band") != "rp"), max_rounds=2)
    with pytest.warns(pt.PyticsWarning):
        warehouse.ingest(rows.filter(band="rp"), rows.head(2).with_columns(err=0.0))
    warehouse.exclude(star=2, reason="makes it stale")
    text = prose(warehouse.report(tmp_path / "report.html"))
    for finding in (
        "calibration failed",
        "Did NOT converge",
        "Out of date",
        "Not calibrated yet",
        "2 because",
    ):
        assert finding in text


def test_the_page_of_a_full_campaign_is_small(warehouse, tmp_path):
    page = fill(warehouse, REFERENCE / "campaign.parquet").report(tmp_path / "report.html")
    assert page.stat().st_size < 8e6
    assert re.search(r"Bad epochs: \d+ \(all from 1m009", prose(page))
