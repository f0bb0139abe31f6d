"""The report, as text and in a real browser."""

import gzip
import html
import json
import os
import re
import shutil
import sys
from functools import cache

import polars as pl
import pytest
from support import HOSTILE, REFERENCE, ROOT, fill, quietly, small

import pytics_sql as pt
from pytics_sql._report import vega, write_report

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


def specs(page):
    texts = re.findall('<script type="application/json">(.*?)</script>', page.read_text("utf-8"))
    return [json.loads(text) for text in texts]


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
    assert len(drawn(page)) == 1 + 2 * 18
    assert page.locator("h1").inner_text() == HOSTILE
    assert page.locator("img").count() == 0
    page.get_by_role("link", name="All fields").click()
    assert page.url == index.as_uri()
    assert faults == []


def picture(canvas):
    return canvas.evaluate("canvas => canvas.toDataURL()")


def changes(canvas, before):
    test = "([canvas, old]) => canvas.toDataURL() != old"
    return canvas.page.wait_for_function(test, arg=[canvas.element_handle(), before])


def test_findings_come_first_and_the_wheel_scrolls_but_charts_still_zoom(warehouse, tab, tmp_path):
    page, faults = tab
    rows = small(images=300).with_columns(telescope=HOSTILE + pl.col("telescope"))
    page.goto(fill(warehouse, rows, max_rounds=2).report(tmp_path / "report.html").as_uri())
    canvas = drawn(page)[0]
    warnings = page.locator("#findings .warnings")
    assert "did not converge" in warnings.inner_text()
    notes = page.locator("#findings > ul").first
    assert (
        warnings.bounding_box()["y"] < 200 < notes.bounding_box()["y"] < canvas.bounding_box()["y"]
    )

    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    page.mouse.move(box["x"] + 400, box["y"] + 150)
    before, top = picture(canvas), page.evaluate("scrollY")
    page.mouse.wheel(0, 40)
    page.wait_for_function("top => scrollY == top + 40", arg=top)
    assert picture(canvas) == before

    box = canvas.bounding_box()
    for x in range(100, 700, 4):
        page.mouse.move(box["x"] + x, box["y"] + 120)
        if page.locator("#vg-tooltip-element.visible").count():
            break
    assert HOSTILE in page.locator("#vg-tooltip-element").inner_text()

    page.keyboard.down("Control")
    page.mouse.wheel(0, -500)
    page.keyboard.up("Control")
    changes(canvas, before)
    assert page.evaluate("scrollY") == top + 40

    ink, before = canvas.evaluate(INKED), picture(canvas)
    for y in range(50, 130, 8):
        page.mouse.click(box["x"] + 860, box["y"] + y)
        if picture(canvas) != before:
            break
    changes(canvas, before)
    assert canvas.evaluate(INKED) < ink
    assert faults == []


def test_each_field_has_a_page_inside_the_folder_with_its_verdict_first(index):
    corrected, plain = map(prose, sorted(index.parent.glob("*/*.html")))
    assert re.search(
        "Verdict.*Converged in.*using 12 of 12.*corrected in up-gp.*Table 1", corrected
    )
    assert re.search("scatter of held-out stars.*Spread of pulls", corrected)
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


def test_what_is_out_of_date_gives_no_comfort(warehouse, tmp_path):
    fill(warehouse, small(stars=20, images=60, bad_focus=False), noise="pooled")
    (figures,) = warehouse.sql("select message from findings where kind = 'steadiness'")["message"]
    assert figures.replace("`", "") in prose(warehouse.report(tmp_path))
    warehouse.exclude(star=2, reason="makes it stale")
    page = warehouse.report(tmp_path)
    assert "held out" not in prose(page)
    assert re.search("Verdict Findings that need a look Band gp. Out of date", prose(page))
    assert all("out of date" in str(spec["title"]["text"]) for spec in specs(page))


def test_a_calibration_that_was_never_judged_is_a_warning(path, tmp_path):
    path.write_bytes(gzip.decompress((ROOT / "tests/warehouse/formats/1.duckdb.gz").read_bytes()))
    with pt.Warehouse(path, read_only=True) as old:
        page = old.report(tmp_path, field=old.sql("select min(field) from runs").item())
    assert re.search("need a look.*did not judge its results.*Converged", prose(page))


def test_real_frames_show_those_rescued_the_aperture_and_a_finder(real, warehouse, tmp_path):
    with quietly():
        night = real / "pds110" / "frames" / "20170816"
        warehouse.ingest(night, target_at="05:23:31.01 -01:04:23.7", aperture="auto")
        warehouse.calibrate()
    page = warehouse.report(tmp_path)
    doubtful = warehouse.sql("select frame, status from frames where status != 'matched'").rows()
    assert doubtful
    assert all(re.search(f"{frame} ?up ?{status}", prose(page)) for frame, status in doubtful)
    assert re.search(r"Aperture.*0\.\d{4} \d+ in use", prose(page))
    assert any("Finder" in spec["title"]["text"] for spec in specs(page))


def test_the_page_of_a_full_campaign_is_small(warehouse, tmp_path):
    page = fill(warehouse, REFERENCE / "campaign.parquet").report(tmp_path / "report.html")
    assert page.stat().st_size < 8e6
    assert re.search(r"Bad epochs.*: \d+ of 1300 \(all from 1m009", prose(page))


def test_no_two_charts_of_a_page_share_a_title(index):
    for page in index.parent.glob("*/*.html"):
        titles = [str(spec["title"]["text"]) for spec in specs(page)]
        assert len(set(titles)) == len(titles) > 20


def test_fields_read_together_get_the_pages_that_they_get_alone(index, complete, tmp_path):
    alone = complete.report(tmp_path / "x.html", field="../x")
    assert specs(alone) == specs(index.parent / "index-fields" / "x.html")


def test_a_report_loads_no_altair(complete, tmp_path, monkeypatch):
    for name in ("altair", "pytics_sql.charts._altair"):
        monkeypatch.setitem(sys.modules, name, None)
    assert specs(complete.report(tmp_path, field="../x"))


def test_the_figures_are_saved_as_files_under_the_home_folder(warehouse, tmp_path, monkeypatch):
    vega.script()
    monkeypatch.setenv("HOME", str(tmp_path))
    page = write_report(
        fill(warehouse, small().drop("airmass", "seeing")), "~/agn.html", None, "pdf"
    )
    files = {path.name: path.read_bytes() for path in (tmp_path / "agn-figures").iterdir()}
    assert len(files) == len(specs(page)) + 3
    assert {"gp-AGN-lightcurve.pdf", "gp-AGN-errors-against-align.pdf"} < set(files)
    assert all(content.startswith(b"%PDF") for content in files.values())
    with pytest.raises(pt.PyticsError, match="'svg', 'pdf', 'png'"):
        write_report(warehouse, page, None, "eps")


def test_the_script_is_bundled_once_and_a_bad_cache_does_no_harm(tmp_path, monkeypatch):
    made = []
    monkeypatch.setattr("vl_convert.javascript_bundle", lambda: made.append(1) or "a\nb")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    script = vega.script.__wrapped__
    assert (script(), script(), len(made)) == ("a\nb", "a\nb", 1)

    (file,) = tmp_path.glob("*/*.js")
    file.write_bytes(file.read_bytes()[:-1])
    assert (script(), script(), len(made)) == ("a\nb", "a\nb", 2)

    monkeypatch.setenv("XDG_CACHE_HOME", str(file))  # no folder can be made there
    assert (script(), script(), len(made)) == ("a\nb", "a\nb", 4)


@pytest.mark.parametrize(
    ("child", "expected"), [("print(end='early')", "early"), ("print('hal'); exit(1)", "late")]
)
def test_a_script_prepared_in_advance_is_used_if_whole(tmp_path, monkeypatch, child, expected):
    monkeypatch.setattr("vl_convert.javascript_bundle", lambda: "late")
    monkeypatch.setattr(vega, "script", cache(vega.script.__wrapped__))
    monkeypatch.setattr(vega, "_BUNDLE", child)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    vega.prepare_report()
    assert vega.script() == expected
