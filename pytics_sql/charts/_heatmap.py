"""The residual of every ensemble star on every image."""

import json
from typing import Literal, get_args

import altair as alt
import polars as pl

from pytics_sql._base.errors import PyticsError, listed
from pytics_sql.charts._scope import Scope, Source
from pytics_sql.charts._style import BLACK, WIDE, Chart, plot, title, tooltips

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


def heatmap(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    stars_by: StarOrder = "mag",
    epochs_by: EpochOrder = "telescope",
    normalised: bool = True,
    index: str | None = None,
) -> Chart:
    """Residuals by star and image, in sigma or in magnitudes. `index` names the stars' colour."""
    for name, value, order in (
        ("stars_by", stars_by, StarOrder),
        ("epochs_by", epochs_by, EpochOrder),
    ):
        if value not in get_args(order):
            raise PyticsError(f"{name} must be one of {listed(get_args(order))}, not {value!r}.")
    scope = Scope.of(source, field, band)
    label = scope.index(index).label if stars_by == "colour" else None
    stars = scope.rows("charts/heatmap_stars", order=stars_by, index=label, most=_MOST_ROWS)
    images = scope.rows("charts/heatmap_images", order=epochs_by, most=_MOST_COLUMNS[epochs_by])
    if stars.is_empty():
        raise PyticsError(f"No ensemble star has a {label} colour. Choose another index.")
    if images.is_empty():
        raise PyticsError(
            f"The input had no {epochs_by}. Ingest files that have it, with `--column "
            f"{epochs_by}=NAME` if it has another name."
        )
    cells = scope.rows("charts/heatmap", ranked_stars=stars, images=images, normalised=normalised)
    rows, columns = _merged(stars, "y", "star"), _merged(images, "x", "telescope")

    reach = 3 if normalised else cells.select(pl.col("residual").abs().quantile(0.95)).item()
    colours = alt.Scale(scheme="redblue", reverse=True, domain=[-reach, reach], clamp=True)
    unit = "sigma" if normalised else "mag"
    y_title = f"Stars by {label or {'mag': 'magnitude'}.get(stars_by, stars_by)} (mag)"
    grid = (
        plot(cells)
        .transform_lookup("y", from_=alt.LookupData(plot(rows).data, "y", ["star"]))
        .transform_lookup(
            "x", from_=alt.LookupData(plot(columns).data, "x", ["telescope", "epoch"])
        )
        .transform_calculate(x2="datum.x + 1", y2="datum.y + 1")
        .mark_rect()
        .encode(
            alt.X("x:Q", scale=_exactly(columns), axis=_x_axis(columns, epochs_by)),
            alt.Y(
                "y:Q", scale=_exactly(rows, reverse=True), axis=_value_axis(rows, y_title, ".3f")
            ),
            alt.Color("residual:Q", scale=colours, title=["Residual", f"({unit})"]),
            x2="x2:Q",
            y2="y2:Q",
            tooltip=tooltips("star", "telescope", epoch=".3f", residual="~g"),
        )
    )
    layers = [grid]
    if epochs_by == "telescope":
        edges = columns.filter(pl.col("telescope").is_first_distinct()).select("x")
        layers.append(plot(edges).mark_rule(color=BLACK, strokeWidth=0.6).encode(x="x:Q"))
    reduced = (
        f"Reduced from {stars.height} stars by {images.height} images to {rows.height} by "
        f"{columns.height} cells. A cell shows its mean, or else its worst point beyond 4 sigma."
    ) * (rows.height < stars.height or columns.height < images.height)
    heading = title("Residuals of the ensemble", scope.name, "Red is too faint.", reduced)
    return alt.layer(*layers, title=heading, width=WIDE, height=300)


def _merged(items: pl.DataFrame, place: str, name: str) -> pl.DataFrame:
    """One row for each row or column of cells, which may hold several stars or images."""
    names = pl.col(name).unique(maintain_order=True).head(4).str.join(", ")
    means = pl.selectors.by_name("value", "epoch", require_all=False).mean()
    return items.group_by(place).agg(names, means).sort(place)


def _exactly(items: pl.DataFrame, reverse: bool = False) -> alt.Scale:
    return alt.Scale(domain=[0, items.height], nice=False, reverse=reverse)


def _x_axis(columns: pl.DataFrame, order: EpochOrder) -> alt.Axis:
    if order != "telescope":
        return _value_axis(columns, _EPOCH_TITLES[order], ".1f" if order == "time" else ".2f")
    middles = columns.group_by("telescope", maintain_order=True).agg(pl.mean("x") + 0.5)
    labels = {x: telescope for telescope, x in middles.rows()}
    return _axis(labels, _EPOCH_TITLES[order])


def _value_axis(items: pl.DataFrame, heading: str, format: str) -> alt.Axis:
    """The axis is in rank, so its ticks show the value at that rank."""
    ticks = items.with_row_index("rank").gather_every(max(items.height // 8, 1))
    return _axis(
        {i + 0.5: f"{v:{format}}" for i, v in ticks.select("rank", "value").rows()}, heading
    )


def _axis(labels: dict[float, str], heading: str) -> alt.Axis:
    label = f"{json.dumps(list(labels.values()))}[indexof({list(labels)}, datum.value)]"
    return alt.Axis(
        title=heading, values=list(labels), labelExpr=label, grid=False, labelOverlap="greedy"
    )
