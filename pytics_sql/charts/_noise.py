"""The noise model: how large the errors are, what they are made of, and whether they hold."""

import altair as alt
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql.charts._scope import Scope, Source
from pytics_sql.charts._style import (
    BLACK,
    BLUE,
    GREY,
    HALF,
    RED,
    Chart,
    categories,
    plot,
    title,
    tooltips,
)

_PARTS = {"quoted": GREY, "telescope": BLUE, "image": "#ff8c00", "total": BLACK}


def pulls(source: Source, *, field: str | None = None, band: str | None = None) -> Chart:
    """The ensemble's normalised residuals against a unit Gaussian."""
    scope = Scope.of(source, field, band)
    bins = scope.rows("charts/pulls")
    spread, beyond, n = bins.select("spread", "beyond_4_sigma", pl.sum("n")).row(0)
    chart = plot(bins.select("low", "high", "pull", "n", "density", "gaussian"))
    x = "Normalised residual (sigma)"
    bars = chart.mark_rect(color=GREY).encode(
        alt.X("low:Q", title=x, scale=alt.Scale(nice=False)),
        alt.Y("density:Q", title="Density (per sigma)"),
        x2="high:Q",
        y2=alt.datum(0),
        tooltip=tooltips(pull=".1f", n="d"),
    )
    line = chart.mark_line(color=RED, interpolate="monotone").encode(x="pull:Q", y="gaussian:Q")
    notes = (
        f"{n} points: spread {spread:.2f}, {beyond:.2%} beyond 4 sigma.",
        "The end bars hold all that lies beyond them.",
    )
    heading = title("Normalised residuals", scope.name, *notes)
    return alt.layer(bars, line, title=heading, width=HALF, height=240)


def errors(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    star: str | int | None = None,
) -> Chart:
    """The distribution of the target's errors, with its cumulative curve."""
    scope = Scope.of(source, field, band)
    star, bins = _of_star(scope, "charts/errors", star)
    chart = plot(bins)
    scale = alt.Scale(type="log", nice=False)
    bars = chart.mark_rect(color=GREY).encode(
        alt.X(
            "low:Q", title="Error (mag)", scale=scale, axis=alt.Axis(format="~g", labelSeparation=8)
        ),
        alt.Y("n:Q", title="Points"),
        x2="high:Q",
        y2=alt.datum(0),
        tooltip=tooltips(low=".4f", high=".4f", n="d", cumulative=".1%"),
    )
    axis = alt.Axis(format="%", titleColor=BLUE, orient="right")
    line = chart.mark_line(color=BLUE).encode(
        alt.X("high:Q"), alt.Y("cumulative:Q", title="Share with a smaller error", axis=axis)
    )
    heading = title(f"Errors of {star}", scope.name, f"The median is {bins['median'][0]:.4f} mag.")
    layers = alt.layer(bars, line, title=heading, width=HALF, height=240)
    return layers.resolve_scale(y="independent")


def error_parts(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    star: str | int | None = None,
) -> Chart:
    """The parts of the target's errors on each telescope, which add in quadrature."""
    scope = Scope.of(source, field, band)
    star, parts = _of_star(scope, "charts/error_parts", star)
    chart = plot(parts).encode(
        alt.Y("telescope:N", title=None),
        alt.YOffset("part:N", sort=list(_PARTS)),
        categories("part", _PARTS),
        tooltip=tooltips("telescope", "part", median=".4f", percentile_90=".4f"),
    )
    bars = chart.mark_bar().encode(alt.X("median:Q", title="Error (mag)"))
    tails = chart.mark_rule().encode(x="median:Q", x2="percentile_90:Q")
    note = "Bars are medians. Lines reach the 90th percentile."
    heading = title(f"Parts of the errors of {star}", scope.name, note)
    height = max(30 * parts["telescope"].n_unique(), 120)
    return alt.layer(bars, tails, title=heading, width=HALF - 40, height=height)


def _of_star(scope: Scope, query: str, star: str | int | None) -> tuple[str, pl.DataFrame]:
    star = scope.star(star)
    rows = scope.rows(query, star=star)
    if rows.is_empty():
        raise PyticsError(f"Star {star!r} has no calibrated point to draw. See its `flag`.")
    return star, rows
