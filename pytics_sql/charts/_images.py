"""The images and telescopes, and the iteration that fitted them."""

import altair as alt
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._store.questions import as_sql
from pytics_sql.charts._scope import Scope, Source
from pytics_sql.charts._style import (
    BLUE,
    HALF,
    WIDE,
    Chart,
    Telescopes,
    Upright,
    plot,
    spanning,
    stacked,
    title,
    tooltips,
)


def epochs(source: Source, *, field: str | None = None, band: str | None = None) -> Chart:
    """Each image's offset and extra scatter over time."""
    scope = Scope.of(source, field, band)
    images = scope.view("epochs").drop_nulls("offset_mag").sort("epoch", "telescope")
    images, reduced = scope.thinned(images, "offset_mag", "sigma")
    rows = images.select("telescope", pl.col("epoch").round(5), "offset_mag", "offset_err", "sigma")
    telescopes = Telescopes(source, rows["telescope"])
    offsets = Upright("Offset (mag)", spanning(rows["offset_mag"]))
    sigmas = Upright("Extra scatter (mag)", alt.Scale(type="sqrt", padding=8, nice=False))
    panels = [
        telescopes.in_time(rows, offsets, "offset_mag", "offset_err"),
        telescopes.in_time(rows, sigmas, "sigma", None),
    ]
    return stacked(panels, title("Offset and extra scatter of each image", scope.name, reduced))


def convergence(source: Source, *, field: str | None = None, band: str | None = None) -> Chart:
    """Each round's largest change, down to the tolerance."""
    scope = Scope.of(source, field, band)
    tolerance = scope.settings.tolerance
    rounds = scope.view("convergence").select("round", pl.col("change").clip(1e-16))
    axis = alt.Axis(format=".0e", tickCount=6)
    y = alt.Y("change:Q", title="Largest change (sigma)", scale={"type": "log"}, axis=axis)
    line = plot(rounds).mark_line(point=alt.OverlayMarkDef(color=BLUE), color=BLUE)
    line = line.encode(
        alt.X("round:Q", title="Round", axis=alt.Axis(format="d", tickMinStep=1)),
        y,
        tooltip=tooltips(round="d", change=".2e"),
    )
    goal = plot(pl.DataFrame({"change": [tolerance]})).mark_rule(strokeDash=[6, 4])
    heading = title("Convergence", scope.name, f"The tolerance is {tolerance:g}.")
    return alt.layer(goal.encode(y), line, title=heading, width=HALF, height=240)


def telescope_health(source: Source) -> Chart:
    """Each telescope month by month over all fields: its bad images, and its usual scatter."""
    months = source.sql(as_sql("telescope_health"))
    if months.is_empty():
        raise PyticsError("Nothing has been calibrated. Run `calibrate` first.")
    cells = plot(months).mark_rect(stroke="white", strokeWidth=0.5)
    cells = cells.encode(
        alt.X("utcyearmonth(month):T", title="Month", axis=alt.Axis(format="%b %Y", grid=False)),
        alt.Y("telescope:N", title=None),
        tooltip=tooltips("telescope", n_images="d", n_fields="d", n_bad="d", median_sigma=".4f"),
    ).properties(width=WIDE, height=alt.Step(18))
    share = alt.Scale(scheme="orangered", domain=[0, 1])
    bad = alt.Color("bad_share:Q", title="Bad images", scale=share, legend={"format": "%"})
    sigmas = alt.Scale(scheme="blues", type="sqrt", zero=True)
    usual = alt.Color("median_sigma:Q", title=["Median extra", "scatter (mag)"], scale=sigmas)
    heading = title("Telescope health over all fields", "", "A blank month has no images.")
    panels = alt.vconcat(cells.encode(bad), cells.encode(usual), title=heading)
    return panels.resolve_scale(color="independent")
