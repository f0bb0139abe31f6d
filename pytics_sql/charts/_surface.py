"""What one offset for a whole image leaves behind, and the surface that takes it up."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._solver.codes import Vector
from pytics_sql._solver.patterns import Patterns
from pytics_sql.charts._heatmap import diverging
from pytics_sql.charts._look import Look, Style
from pytics_sql.charts._public import chart
from pytics_sql.charts._rows import trusted
from pytics_sql.charts._scope import Scope, one
from pytics_sql.charts._sky import Map
from pytics_sql.charts._spec import (
    BLACK,
    BLUE,
    HALF,
    Spec,
    mark,
    number,
    of,
    panel,
    spanning,
    stacked,
    tooltips,
    with_errors,
)
from pytics_sql.charts._stars import MAGNITUDE
from pytics_sql.charts._views import Source

_CELLS = 28  # along each side of the map

_Tilt = Callable[[pl.DataFrame], Vector]


@chart
def surface(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    epoch: float | None = None,
    telescope: str | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """One image's stars about its offset, by position and by brightness.

    Under the adaptive model they lie on the image's surface, and each panel has the other's part of
    it taken off. The image is that nearest to `epoch`, or else the most uneven.
    """
    scope = Scope.of(source, field, band)
    points = _image(scope, epoch, telescope).join(scope.view("stars"), "star").sort("mean_mag")
    is_fitted = scope.run["noise"] == "adaptive"
    tilted, panels = pl.lit(0.0), []
    with suppress(PyticsError):  # with no positions, there is only the panel of brightness
        sky = Map.of(scope, pl.col("in_ensemble") | pl.col("is_target"))
        tilt = _tilt(scope, sky, points)
        points = points.join(sky.stars["star", "x", "y"], "star", "left", maintain_order="left")
        tilted = pl.lit(pl.Series(tilt(points))) if tilt else tilted
        panels.append(_by_position(sky, points.with_columns(pl.col("residual") + tilted), tilt))
    model = pl.col("surface_offset") - tilted
    points = points.with_columns(pl.col("residual") + model, model=model)
    panels.append(_by_brightness(points, is_fitted))

    taker, when = points.select(pl.min("telescope", "epoch")).row(0)
    notes = (
        f"{taker} at MJD {when:.5f}{', the most uneven image' * (epoch is None)}.",
        "Its fitted surface is the line, and any shading." if is_fitted else "",
        "Red is too faint, and the cross is the target." * (len(panels) > 1),
    )
    hint = (
        "" if is_fitted else "This model has one offset an image. --model adaptive fits a surface."
    )
    look = Look(width, height, style)
    return look.titled(stacked(*panels), "Residuals of one image", scope.name, *notes, hint=hint)


def _image(scope: Scope, epoch: float | None, telescope: str | None) -> pl.DataFrame:
    points = scope.view("charts/residuals")
    if telescope is not None:
        points = points.filter(telescope=one("telescope", telescope, points["telescope"].unique()))
    images = points.group_by("image").agg(
        pl.min("epoch", "telescope"),
        n=pl.len(),
        fitted=pl.col("surface_offset").abs().median(),
        left=pl.col("residual").abs().median(),
    )
    is_sparse = pl.col("n") < 0.5 * pl.median("n")
    uneven = (is_sparse, -pl.col("fitted"), -pl.col("left"))
    order = uneven if epoch is None else ((pl.col("epoch") - epoch).abs(),)
    return points.filter(pl.col("image") == images.sort(*order, "epoch", "telescope")["image"][0])


def _tilt(scope: Scope, sky: Map, points: pl.DataFrame) -> _Tilt | None:
    """The part of the image's surface that depends on position, as a function of `x` and `y`."""
    image = points.row(0, named=True)
    same = (pl.col("telescope") == image["telescope"]) & pl.col("frame").eq_missing(image["frame"])
    fits = scope.view("charts/surfaces").filter(same).sort((pl.col("epoch") - image["epoch"]).abs())
    ensemble = (
        scope.view("stars").filter("in_ensemble").join(sky.stars["star", "x", "y"], "star", "left")
    )
    patterns = Patterns(ensemble["mean_mag"].to_numpy(), _places(ensemble))
    if fits.is_empty() or not (used := patterns.is_positional.astype(bool)).any():
        return None
    coefficients = fits["surface"][0].to_numpy()[-used.sum() :]
    return lambda rows: patterns.at(np.zeros(rows.height), _places(rows))[:, used] @ coefficients


def _places(rows: pl.DataFrame) -> Vector:
    return rows["x"].to_numpy() + 1j * rows["y"].to_numpy()


def _by_position(sky: Map, points: pl.DataFrame, tilt: _Tilt | None) -> Spec:
    reach = points.select(pl.col("residual").abs().quantile(0.9)).item()
    place = {"x": sky.x, "y": sky.y}
    coloured = place | {"fill": diverging("residual", ["Residual", "(mag)"], reach)}
    tooltip = tooltips("star", mean_mag=".3f", residual=".4f")
    targets = sky.stars.filter("is_target")["x", "y"]
    layers = [
        mark(
            "point",
            coloured | {"tooltip": tooltip},
            size=110,
            opacity=1,
            stroke=BLACK,
            strokeWidth=0.6,
        ),
        mark("point", place, targets, shape="cross", filled=True, size=160, color=BLACK, opacity=1),
    ]
    if tilt:
        ends = {"x2": {"field": "x2"}, "y2": {"field": "y2"}}
        layers.insert(0, mark("rect", coloured | ends, _cells(sky, tilt), clip=True))
    return panel(points["star", "mean_mag", "x", "y", "residual"].drop_nulls(), layers, HALF, HALF)


def _cells(sky: Map, tilt: _Tilt) -> pl.DataFrame:
    """The surface on a grid. The cells overlap a little, or hairlines would show between them."""
    (left, right), (low, high) = sky.x["scale"]["domain"], sky.y["scale"]["domain"]
    across, up = (
        np.linspace(*ends, _CELLS, endpoint=False) for ends in ((left, right), (low, high))
    )
    side = (right - left) / _CELLS
    corners = pl.DataFrame({"x": across}).join(pl.DataFrame({"y": up}), how="cross")
    far = (pl.col("x", "y") + 1.1 * side).name.suffix("2")
    return corners.with_columns(far, residual=tilt(corners + side / 2))


def _by_brightness(points: pl.DataFrame, is_fitted: bool) -> Spec:
    scale = spanning(trusted(points, "err_total")["residual"], reverse=True)
    y = number("residual", "Residual (mag)", scale=scale)
    bars = {"x": MAGNITUDE, "y": of(y, "low"), "y2": {"field": "high"}}
    dots = {"x": MAGNITUDE, "y": y, "tooltip": tooltips("star", residual=".4f")}
    line = {"x": MAGNITUDE, "y": of(y, "model")}
    layers = [
        with_errors(mark("rule", bars, color=BLUE, opacity=0.3), "residual", "err_total"),
        mark("circle", dots, color=BLUE, size=30),
        mark("line", line, color=BLACK, strokeWidth=1.5 if is_fitted else 0.5),
    ]
    return panel(points["star", "mean_mag", "residual", "err_total", "model"], layers, HALF, 150)
