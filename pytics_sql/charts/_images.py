"""The images and telescopes, and the iteration that fitted them."""

import polars as pl

from pytics_sql._store.questions import as_sql
from pytics_sql.charts._look import Look, Style
from pytics_sql.charts._public import chart
from pytics_sql.charts._rows import Between, thinned, within
from pytics_sql.charts._scope import Scope, views_of
from pytics_sql.charts._spec import (
    BLUE,
    DASHED,
    HALF,
    WIDE,
    Spec,
    mark,
    name,
    number,
    panel,
    spanning,
    stacked,
    tooltips,
)
from pytics_sql.charts._telescopes import Telescopes
from pytics_sql.charts._views import Source


@chart
def epochs(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    between: Between = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """Each image's offset and extra scatter over time."""
    scope = Scope.of(source, field, band)
    images = within(scope.view("epochs").drop_nulls("offset_mag"), between)
    flag = pl.coalesce("flag", pl.when("is_bad").then(pl.lit("bad_image")))
    images = images.with_columns(flag=flag).sort("epoch", "telescope")
    ringed = "Bad or flagged images are ringed." if images["flag"].count() else ""
    rows, reduced = thinned(images, "offset_mag", "sigma")
    telescopes = Telescopes(scope.views.telescopes, rows["telescope"])
    offsets = number("offset_mag", "Offset (mag)", scale=spanning(rows["offset_mag"], reverse=True))
    sigmas = number("sigma", "Extra scatter (mag)", scale={"type": "sqrt", "padding": 8})
    body = stacked(
        telescopes.in_time(rows, offsets, "offset_err", between),
        telescopes.in_time(rows, sigmas, None, between),
        x="shared",
    )
    look = Look(width, height, style)
    return look.titled(body, "Offset and extra scatter of each image", scope.name, ringed, reduced)


@chart
def half_steps(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    between: Between = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """What each half-step of a round sees at the solution: the ensemble's points by image, by
    telescope and by star, each with the other terms taken off.
    """
    scope = Scope.of(source, field, band)
    points = within(scope.view("charts/terms"), between).sort("epoch", "telescope", "by_star")
    rows, reduced = thinned(points, "by_image")
    telescopes = Telescopes(scope.views.telescopes, rows["telescope"])
    panels = []
    for group in ("image", "telescope", "star"):
        scale = spanning(rows[f"by_{group}"], reverse=True)
        y = number(f"by_{group}", f"By {group} (mag)", scale=scale)
        panels.append(telescopes.in_time(rows, y, None, between, 160, size=12))
    look = Look(width, height, style)
    return look.titled(stacked(*panels, x="shared"), "The three half-steps", scope.name, reduced)


@chart
def convergence(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """Each round's largest change, down to the tolerance."""
    scope = Scope.of(source, field, band)
    tolerance = scope.settings.tolerance
    rounds = scope.view("convergence").sort("round").select("round", pl.col("change").clip(1e-16))
    x = number("round", "Round", axis={"format": "d", "tickMinStep": 1})
    y = number("change", "Largest change (sigma)", scale={"type": "log"})
    y["axis"] = {"format": ".0e", "tickCount": 6}
    line = {"x": x, "y": y, "tooltip": tooltips(round="d", change=".2e")}
    layers = [
        mark("rule", {"y": y}, pl.DataFrame({"change": [tolerance]}), strokeDash=DASHED),
        mark("line", line, color=BLUE, point={"color": BLUE}),
    ]
    body, note = panel(rounds, layers, HALF, 240), f"The tolerance is {tolerance:g}."
    return Look(width, height, style).titled(body, "Convergence", scope.name, note)


@chart
def telescope_health(
    source: Source,
    *,
    between: Between = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """Each telescope month by month over all fields: its bad images, and its usual scatter."""
    months = _touching(views_of(source).sql(as_sql("telescope_health")), between)
    month = {"field": "month", "type": "temporal", "timeUnit": "utcyearmonth", "title": "Month"}
    cell = {
        "x": month | {"axis": {"format": "%b %Y", "grid": False, "labelSeparation": 6}},
        "y": name("telescope"),
        "tooltip": tooltips("telescope", n_images="d", n_fields="d", n_bad="d", median_sigma=".4f"),
    }
    share = {"scheme": "orangered", "domain": [0, 1]}
    bad = number("bad_share", "Bad images", scale=share, legend={"format": "%"})
    sigmas = {"scheme": "blues", "type": "sqrt", "zero": True}
    usual = number("median_sigma", ["Median extra", "scatter (mag)"], scale=sigmas)
    tall = 20 * months["telescope"].n_unique()
    panels = (
        panel(months, [mark("rect", cell | {"color": colour}, stroke="white")], WIDE, tall)
        for colour in (bad, usual | {"legend": {"format": "~g"}})
    )
    body, note = stacked(*panels, color="independent"), "A blank month has no images."
    return Look(width, height, style).titled(body, "Telescope health over all fields", "", note)


def _touching(months: pl.DataFrame, between: Between) -> pl.DataFrame:
    """The months that have a day between two MJDs."""
    first = (pl.col("month") + "-01").str.to_date()
    days = months.select("month", day=pl.date_ranges(first, first.dt.month_end())).explode("day")
    mjd = (pl.col("day") - pl.date(1858, 11, 17)).dt.total_days() + 0.5
    return months.join(within(days.with_columns(epoch=mjd), between), "month", how="semi")
