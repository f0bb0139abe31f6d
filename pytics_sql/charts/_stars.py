"""The field stars, and which of them make the ensemble."""

import altair as alt
import polars as pl

from pytics_sql._solver.ensemble import epochs_needed
from pytics_sql.charts._floor import FEWEST_STARS, noise_floor
from pytics_sql.charts._scope import Scope, Source
from pytics_sql.charts._style import (
    BLACK,
    GREEN,
    GREY,
    RED,
    WIDE,
    Chart,
    categories,
    free,
    plot,
    title,
    tooltips,
)

_ROLES = {"ensemble": GREEN, "other": GREY, "likely variable": RED, "target": BLACK}
_DASHES = {"floor": [1, 0], "photon": [3, 3], "background": [8, 3, 2, 3], "constant": [10, 4]}


def rms(source: Source, *, field: str | None = None, band: str | None = None) -> Chart:
    """Each star's scatter against its magnitude, over a fitted floor of three kinds of noise."""
    scope = Scope.of(source, field, band)
    stars = scope.rows("charts/stars").drop_nulls("rms")
    scale = alt.Scale(
        type="log", domain=stars.select(0.6 * pl.min("rms"), top=1.5 * pl.max("rms")).row(0)
    )
    y = alt.Y("rms:Q", title="RMS (mag)", scale=scale, axis=alt.Axis(format="~g"))
    points, reduced = _points(scope, stars, "rms", y)

    steady = stars.filter(
        pl.col("role") != "target", pl.col("n_epochs") >= 0.2 * pl.max("n_epochs")
    )
    layers, no_floor = [points], f"A noise floor needs {FEWEST_STARS} stars."
    if steady.height >= FEWEST_STARS:
        curves = noise_floor(steady["mean_mag"].to_numpy(), steady["rms"].to_numpy())
        dashes = alt.Scale(domain=list(_DASHES), range=list(_DASHES.values()))
        legend = alt.Legend(title="Fitted noise", symbolType="stroke", symbolSize=900)
        dash = alt.StrokeDash("noise:N", scale=dashes, legend=legend)
        lines = plot(curves).mark_line(color=BLACK, strokeWidth=1, clip=True)
        layers, no_floor = [lines.encode(dash, y, x="mean_mag:Q"), points], ""
    heading = title("Scatter of the field stars", scope.name, reduced, no_floor)
    return alt.layer(*layers, title=heading, width=WIDE, height=320)


def coverage(source: Source, *, field: str | None = None, band: str | None = None) -> Chart:
    """Each star's number of epochs, and the number that it needs to join the ensemble."""
    scope = Scope.of(source, field, band)
    stars = scope.rows("charts/stars").drop_nulls("mean_mag")
    y = alt.Y("n_epochs:Q", title="Epochs", scale=alt.Scale(padding=8, nice=False))
    points, reduced = _points(scope, stars, "n_epochs", y)
    needed = epochs_needed(scope.view("stars"), scope.settings)
    cut = plot(pl.DataFrame({"n_epochs": [needed]})).mark_rule(strokeDash=[6, 4]).encode(y)
    heading = title("Epochs per star", scope.name, f"The ensemble needs {needed}.", reduced)
    return alt.layer(cut, points, title=heading, width=WIDE, height=200)


def _points(scope: Scope, stars: pl.DataFrame, value: str, y: alt.Y) -> tuple[alt.Chart, str]:
    others, reduced = scope.thinned(stars.filter(role="other"), value)
    shown = pl.concat([others, stars.filter(pl.col("role") != "other")])
    shapes = alt.Scale(domain=list(_ROLES), range=["circle", "circle", "triangle-up", "diamond"])
    points = plot(shown).mark_point(filled=True, opacity=0.8)
    return points.encode(
        alt.X("mean_mag:Q", title="Mean magnitude (instr. mag)", scale=free()),
        y,
        categories("role", _ROLES),
        alt.Shape("role:N", scale=shapes, title=None),
        size=alt.when(role="target").then(alt.value(140)).otherwise(alt.value(40)),
        tooltip=tooltips("star", "status", mean_mag=".3f", rms=".4f", n_epochs="d"),
    ), reduced
