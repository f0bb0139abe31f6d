"""The charts, through the data and specifications that they carry."""

import inspect
import io

import altair as alt
import numpy as np
import polars as pl
import pytest
from support import HOSTILE, campaign, small

import pytics_sql as pt
from pytics_sql import charts
from pytics_sql.charts._floor import noise_floor

PAIR = {"field": HOSTILE, "band": "gp"}


def tables(chart, *columns):
    """The chart's tables that have these columns."""
    text = dict.fromkeys(["star", "telescope"], pl.String)
    found = (
        pl.read_csv(io.StringIO(csv), schema_overrides=text, infer_schema_length=None)
        for csv in chart.to_dict()["datasets"].values()
    )
    return [table for table in found if set(columns) <= set(table.columns)]


def encodings(spec, channel):
    if isinstance(spec, dict):
        if channel in spec.get("encoding", {}):
            yield spec["encoding"][channel]
        spec = list(spec.values())
    for part in spec if isinstance(spec, list) else ():
        yield from encodings(part, channel)


def notes(chart):
    return " ".join(chart.to_dict()["title"]["subtitle"])


@pytest.fixture(scope="module")
def result():
    return pt.calibrate(small().drop("airmass"), "AGN")


@pytest.mark.parametrize("name", charts.__all__)
def test_every_chart_is_valid_and_draws_with_altairs_settings_untouched(complete, name):
    def settings():
        return alt.data_transformers.active, alt.data_transformers.options, alt.theme.active

    before, function = settings(), getattr(charts, name)
    where = {key: PAIR[key] for key in PAIR if key in inspect.signature(function).parameters}
    picture = io.StringIO()
    function(complete, **where).save(picture, format="svg")
    assert "role-mark" in picture.getvalue()
    assert "NaN" not in picture.getvalue()
    assert settings() == before


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<svg")]
)
def test_a_chart_saves_for_a_paper(result, tmp_path, suffix, start):
    charts.lightcurve(result).save(tmp_path / f"figure.{suffix}")
    assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)


def test_a_lightcurve_shows_the_views_numbers_with_brighter_up(result):
    chart = charts.lightcurve(result)
    for column in ("mag", "mag_raw"):
        (rows,) = tables(chart, column)
        assert rows[column].to_list() == pytest.approx(
            result.lightcurves[column].to_list(), abs=1e-4
        )
    assert all(y["scale"]["reverse"] for y in encodings(chart.to_dict(), "y"))


def test_clipping_says_what_it_left_out(result):
    limit = result.lightcurves["err"].sort()[-3]
    chart = charts.lightcurve(result, max_err=limit)
    assert tables(chart, "mag")[0].height == 28
    assert "2 of 30 points" in notes(chart)


def test_any_star_can_be_drawn_and_ids_stay_text(complete):
    assert tables(charts.lightcurve(complete, star="007", **PAIR), "mag")[0]["mag"].min() > 12
    picture = io.StringIO()
    charts.rms(complete, **PAIR).save(picture, format="svg")
    assert "star: 007;" in picture.getvalue()
    assert "star: 5853498713190525697;" in picture.getvalue()


def test_twelve_telescopes_differ_and_each_keeps_its_marks():
    number = (pl.col("epoch").rank("dense") % 12).cast(str)
    rows = small(images=60).with_columns(telescope=number)
    result = pt.calibrate(
        rows.filter((pl.col("star") != "AGN") | (pl.col("telescope") != "0")), "AGN"
    )
    for channel in ("color", "shape"):
        every, some = (
            dict(zip(scale["domain"], scale["range"], strict=True))
            for chart in (charts.epochs(result), charts.lightcurve(result))
            for scale in [next(encodings(chart.to_dict(), channel))["scale"]]
        )
        assert len(set(every.values())) == 12
        assert some.items() < every.items()


def test_large_data_are_reduced_with_their_outliers_and_a_note():
    rows = campaign(stars=6, images=6000, missing_share=0).photometry
    wild = pl.col("epoch") == rows["epoch"][20_000]
    rows = rows.with_columns(pl.col("mag") + 3 * (wild & (pl.col("star") == "AGN")))
    result = pt.calibrate(rows, "AGN")
    chart = charts.lightcurve(result)
    (shown,) = tables(chart, "mag")
    assert shown.height < 4000
    assert shown["mag"].max() == pytest.approx(result.lightcurves["mag"].max(), abs=1e-4)
    assert "Reduced to" in notes(chart)


def test_a_reduced_heatmap_keeps_an_outlier():
    rows = campaign(stars=60, images=600, missing_share=0).photometry
    result = pt.calibrate(
        rows.with_columns(mag=rows["mag"].clone().scatter(5, rows["mag"][5] + 0.1)), "AGN"
    )
    chart = charts.heatmap(result)
    (cells,) = tables(chart, "residual")
    assert cells.height < result.residuals.height / 2
    assert cells["residual"].max() == pytest.approx(result.residuals["pull"].max(), abs=0.01)
    assert cells["residual"].max() > 4
    assert "Reduced from" in notes(chart)


@pytest.mark.parametrize("stars_by", ["colour", "mag", "sigma"])
@pytest.mark.parametrize("epochs_by", ["telescope", "time", "airmass", "seeing"])
def test_the_heatmap_sorts_both_ways(complete, stars_by, epochs_by):
    chart = charts.heatmap(
        complete, stars_by=stars_by, epochs_by=epochs_by, normalised=False, **PAIR
    )
    (cells,), (stars,), (images,) = (tables(chart, c) for c in ("residual", "star", "epoch"))
    assert stars["value"].is_sorted()
    assert images["telescope" if epochs_by == "telescope" else "value"].is_sorted()
    drawn = cells.join(stars, "y").join(images, "x").sort("star", "epoch")["residual"]
    expected = complete.query("from residuals order by star, epoch", **PAIR)["residual"]
    assert drawn.to_list() == pytest.approx(expected.to_list(), abs=1e-4)


def test_the_noise_floor_finds_its_three_parts_under_variable_stars():
    mag = np.linspace(-13, -5, 200)
    faintness = 10 ** (0.4 * (mag + 9))
    rms = np.sqrt(0.002**2 + 0.005**2 * faintness + 0.001**2 * faintness**2)
    rms[::5] *= 3
    curves = noise_floor(mag, rms).filter(mean_mag=-13)
    at_the_end = [0.002, 0.005 * 10**-0.8, 0.001 * 10**-1.6]
    assert curves["rms"][:3].to_list() == pytest.approx(at_the_end, rel=0.01)


@pytest.mark.parametrize(
    ("chart", "options", "message"),
    [
        (charts.heatmap, {"epochs_by": "airmass"}, "--column airmass"),
        (charts.heatmap, {"stars_by": "colour"}, "second band"),
        (charts.heatmap, {"stars_by": "size"}, "must be one of"),
        (charts.colour_lines, {}, "second band"),
        (charts.colour_correction, {}, "Make one with `colour`"),
        (charts.colour_comparison, {}, "--method global"),
        (charts.lightcurve, {"star": "agn"}, "Did you mean 'AGN'"),
    ],
)
def test_an_absent_input_says_how_to_get_it(result, chart, options, message):
    with pytest.raises(pt.PyticsError, match=message):
        chart(result, **options)


def test_among_several_fields_one_must_be_named(complete):
    with pytest.raises(pt.PyticsError, match="Say which, with field="):
        charts.pulls(complete)
