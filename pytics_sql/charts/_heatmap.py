"""The residual of every ensemble star on every image."""

import json
import math
from typing import Literal, get_args

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql.charts._look import Look, Style
from pytics_sql.charts._public import chart
from pytics_sql.charts._rows import Between, within
from pytics_sql.charts._scope import Index, Scope, choice
from pytics_sql.charts._spec import BLACK, WIDE, Spec, data, mark, number, panel, tooltips
from pytics_sql.charts._views import Source

StarOrder = Literal["colour", "mag", "sigma"]
EpochOrder = Literal["telescope", "time", "airmass", "seeing"]

_MOST_ROWS = 100
_MOST_COLUMNS = {"telescope": 240, "time": 240, "airmass": 100, "seeing": 100}
_EPOCH_TITLES = {
    "telescope": "Images by telescope, then time",
    "time": "Images by time (MJD)",
    "airmass": "Images by airmass",
    "seeing": "Images by seeing (as in the input)",
}


@chart
def heatmap(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    stars_by: StarOrder = "mag",
    epochs_by: EpochOrder = "telescope",
    normalised: bool = True,
    index: str | None = None,
    between: Between = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """Residuals by star and image, in sigma or in magnitudes. `index` names the stars' colour."""
    choice("stars_by", stars_by, get_args(StarOrder))
    choice("epochs_by", epochs_by, get_args(EpochOrder))
    scope = Scope.of(source, field, band)
    colours = scope.index(index) if stars_by == "colour" else None
    points = within(scope.view("charts/residuals"), between)
    stars, images = _stars(scope, stars_by, colours), _images(points, epochs_by)
    cells = _cells(points.join(stars, "star").join(images, "image"), normalised)
    rows, columns = _merged(stars, "y", "star"), _merged(images, "x", "telescope")

    order = colours.label if colours else {"mag": "magnitude", "sigma": "extra scatter"}[stars_by]
    reach = 3 if normalised else cells.select(pl.col("residual").abs().quantile(0.95)).item()
    x = number("x", scale=_exactly(columns), axis=_x_axis(columns, epochs_by))
    y = number("y", scale=_exactly(rows) | {"reverse": True})
    grid = {
        "x": x,
        "y": y | {"axis": _value_axis(rows, f"Stars by {order} (mag)", ".3f")},
        "x2": {"field": "x2"},
        "y2": {"field": "y2"},
        "color": diverging("residual", ["Residual", "(sigma)" if normalised else "(mag)"], reach),
        "tooltip": tooltips("star", "telescope", epoch=".3f", residual="~g"),
    }
    layers = [mark("rect", grid) | {"transform": _lookups(rows, columns)}]
    if epochs_by == "telescope":
        edges = columns.filter(pl.col("telescope").is_first_distinct()).select("x")
        layers.append(mark("rule", {"x": x}, edges, color=BLACK, strokeWidth=0.6))
    reduced = (
        f"Reduced from {stars.height} stars by {images.height} images to {rows.height} by "
        f"{columns.height} cells. A cell shows its mean, or else its worst point beyond 4 sigma."
    ) * (rows.height < stars.height or columns.height < images.height)
    absent = scope.run["n_stars"] - stars.height
    notes = (
        "Red is too faint.",
        f"Left out, with no {order}: {absent} stars." * bool(absent),
        reduced,
    )
    title = f"Residuals by {order} and {epochs_by}"
    look = Look(width, height, style)
    return look.titled(panel(cells, layers, WIDE, 300), title, scope.name, *notes)


def diverging(column: str, title: list[str], reach: float) -> Spec:
    """Red for too faint and blue for too bright."""
    reach = reach or 0.001
    scale = {"scheme": "redblue", "reverse": True, "domain": [-reach, reach], "clamp": True}
    return number(column, title, scale=scale, legend={"format": "~g"})


def _stars(scope: Scope, order: StarOrder, index: Index | None) -> pl.DataFrame:
    """The ensemble in order of `value`, with each star's row `y`."""
    stars = scope.view("stars").filter("in_ensemble")
    if index:
        stars = stars.join(scope.colours(index).select("star", "colour"), "star")
        if stars.is_empty():
            raise PyticsError(f"No ensemble star has a {index.label} colour. Choose another index.")
    ranked = stars.select("star", value={"mag": "mean_mag"}.get(order, order)).drop_nulls()
    y = pl.int_range(pl.len()) * min(_MOST_ROWS, ranked.height) // ranked.height
    return ranked.sort("value", "star").with_columns(y=y)


def _images(points: pl.DataFrame, order: EpochOrder) -> pl.DataFrame:
    """The images in order, with each one's column `x`. By telescope, no column mixes two."""
    value = pl.median(order if order in ("airmass", "seeing") else "epoch")
    images = points.group_by("image").agg(pl.first("telescope"), pl.min("epoch"), value=value)
    if not images["value"].count():
        raise PyticsError(
            f"The input had no {order}. Ingest files that have it, with `--column {order}=NAME` "
            "if it has another name."
        )
    block = pl.col("telescope") if order == "telescope" else pl.repeat(0, pl.len())
    images = images.drop_nulls("value").with_columns(block=block)
    each = math.ceil(images.height / _MOST_COLUMNS[order])
    starts = pl.int_range(pl.len()).over("block") % each == 0
    return images.sort("block", "value", "epoch", "telescope").with_columns(x=starts.cum_sum() - 1)


def _cells(points: pl.DataFrame, normalised: bool) -> pl.DataFrame:
    """The residual in each cell: the mean, unless there is an outlier."""
    shown, worst = pl.col("pull" if normalised else "residual"), pl.col("pull").abs()
    weight = pl.col("err_total") ** (0 if normalised else -2)
    cells = points.group_by("x", "y").agg(
        mean=(weight * shown).sum() / weight.sum(), worst=worst.max(), wild=shown.max_by(worst)
    )
    residual = pl.when(pl.col("worst") > 4).then("wild").otherwise("mean")
    return cells.select("x", "y", residual=residual.round(2 if normalised else 4)).sort("x", "y")


def _merged(items: pl.DataFrame, place: str, name: str) -> pl.DataFrame:
    """One row for each row or column of cells, which may hold several stars or images."""
    names = pl.col(name).unique(maintain_order=True).head(4).str.join(", ")
    means = pl.selectors.by_name("value", "epoch", require_all=False).mean()
    return items.group_by(place).agg(names, means).sort(place)


def _lookups(rows: pl.DataFrame, columns: pl.DataFrame) -> list[Spec]:
    """What a cell shares with its row and column is held once, and joined to it in the browser."""
    places = (("y", rows, ["star"]), ("x", columns, ["telescope", "epoch"]))
    return [
        step
        for key, items, fields in places
        for step in (
            {"lookup": key, "from": {"data": data(items), "key": key, "fields": fields}},
            {"calculate": f"datum.{key} + 1", "as": f"{key}2"},
        )
    ]


def _exactly(items: pl.DataFrame) -> Spec:
    return {"domain": [0, items.height], "nice": False}


def _x_axis(columns: pl.DataFrame, order: EpochOrder) -> Spec:
    if order != "telescope":
        return _value_axis(columns, _EPOCH_TITLES[order], ".1f" if order == "time" else ".2f")
    middles = columns.group_by("telescope", maintain_order=True).agg(pl.mean("x") + 0.5)
    labels = {x: telescope for telescope, x in middles.rows()}
    return _axis(labels, _EPOCH_TITLES[order]) | {"labelAngle": -90 if len(labels) > 4 else 0}


def _value_axis(items: pl.DataFrame, heading: str, format: str) -> Spec:
    """The axis is in rank, so its ticks show the value at that rank."""
    ticks = list(enumerate(items["value"]))[:: max(items.height // 8, 1)]
    return _axis({rank + 0.5: f"{value:{format}}" for rank, value in ticks}, heading)


def _axis(labels: dict[float, str], heading: str) -> Spec:
    label = f"{json.dumps(list(labels.values()))}[indexof({list(labels)}, datum.value)]"
    return {
        "title": heading,
        "values": list(labels),
        "labelExpr": label,
        "labelOverlap": "greedy",
        "grid": False,
    }
