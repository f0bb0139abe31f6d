"""How steady the stars are when each is calibrated as if it were the target."""

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql.charts._look import Look, Style
from pytics_sql.charts._public import chart
from pytics_sql.charts._scope import Scope
from pytics_sql.charts._spec import (
    BLACK,
    BLUE,
    HALF,
    ORANGE,
    Spec,
    categories,
    mark,
    number,
    panel,
    tooltips,
)
from pytics_sql.charts._stars import MAGNITUDE
from pytics_sql.charts._views import Source

_COLOURS = {"paper": ORANGE, "pooled": BLACK, "adaptive": BLUE}
_SHAPES = {"paper": "square", "pooled": "cross", "adaptive": "circle"}
_STARS_A_BIN = 12


@chart
def held_out(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """Each held-out star's scatter against its brightness, under each model that `check` compared.

    Until `check` has been run, it shows the model in use.
    """
    scope = Scope.of(source, field, band)
    stars, hint = scope.view("held_out").filter(~pl.col("stale")), ""
    if stars.is_empty():
        stars, hint = _left_out_of_offsets(scope), "Run `check` to compare the models."
    stars = stars.filter(pl.col("scatter") > 0).sort("noise", "mean_mag", "star")
    if stars.is_empty():
        raise PyticsError("Too few images share stars to hold one out.")
    medians = dict(stars.group_by("noise").agg(1000 * pl.median("scatter")).rows())
    models = [model for model in _COLOURS if model in medians]
    colour, shape = (
        categories("noise", {model: looks[model] for model in models}, "Model")
        for looks in (_COLOURS, _SHAPES)
    )
    scale = {"type": "log", "nice": False, "padding": 10}
    place = {
        "x": MAGNITUDE,
        "y": number("scatter", "Scatter (mag)", scale=scale, axis={"format": "~g"}),
    }
    tooltip = tooltips("star", "noise", mean_mag=".3f", scatter=".4f")
    points = place | {"color": colour, "shape": shape, "tooltip": tooltip}
    layers = [
        mark("point", points, filled=True, size=26, opacity=0.6),
        mark("line", place | {"color": colour}, _running_medians(stars)),
    ]
    body = panel(stars["star", "noise", "mean_mag", "scatter"], layers, HALF, 300)
    note = f"Medians in mmag: {', '.join(f'{each} {medians[each]:.1f}' for each in models)}."
    return Look(width, height, style).titled(body, "Held-out stars", scope.name, note, hint=hint)


def _left_out_of_offsets(scope: Scope) -> pl.DataFrame:
    """With one offset an image, leaving a star out only undoes its share of that weighted mean."""
    if scope.run["noise"] == "adaptive":
        raise PyticsError("To hold the stars out of this model, run `check`.")
    weight = pl.col("err_total") ** -2
    others = 1 - weight / weight.sum().over("image")
    points = scope.view("charts/residuals").select("star", miss=pl.col("residual") / others)
    spread = 1.4826 * (pl.col("miss") - pl.median("miss")).abs().median()
    stars = points.filter(pl.col("miss").is_finite()).group_by("star").agg(scatter=spread)
    return stars.join(scope.view("stars"), "star").with_columns(noise=pl.lit(scope.run["noise"]))


def _running_medians(stars: pl.DataFrame) -> pl.DataFrame:
    bins = (pl.len() // _STARS_A_BIN).clip(2, 10)
    place = (pl.int_range(pl.len()) * bins // pl.len()).over("noise")
    groups = stars.group_by("noise", place.alias("bin"), maintain_order=True)
    return groups.agg(pl.median("mean_mag", "scatter")).drop("bin")
