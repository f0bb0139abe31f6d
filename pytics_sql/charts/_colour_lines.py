"""Residuals against star colour (paper, Figs. 8 and 9)."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql.charts._look import Look, Style
from pytics_sql.charts._public import chart
from pytics_sql.charts._rows import thinned
from pytics_sql.charts._scope import Index, Scope, one, views_of
from pytics_sql.charts._spec import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    WIDE,
    Spec,
    categories,
    faceted,
    free,
    mark,
    number,
    of,
    only,
    panel,
    spanning,
    tooltips,
    with_errors,
)
from pytics_sql.charts._telescopes import SHAPES, Telescopes
from pytics_sql.charts._trends import colour_points, evaluated, trends
from pytics_sql.charts._views import Source

_NO_STARS = "No star with a colour was seen by two telescopes, so none can split."
_FIELD_COLOURS = (BLUE, RED, GREEN, "#332288", ORANGE, "#cc79a7")


@chart
def colour_lines(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    index: str | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """Each telescope's mean residuals against star colour, with its line and the target's colour.

    `index` is that of the correction unless it is given, and with no correction u-g or the bluest.
    """
    scope = Scope.of(source, field, band)
    colours = scope.index(index)
    stars = colour_points(scope, colours)
    if stars.is_empty():
        raise PyticsError(_NO_STARS)
    lines, fitted = _corrections(scope, colours), "Lines are those of the correction."
    if lines.is_empty():
        lines, fitted = trends(stars, "telescope"), "Lines are least-squares fits, not applied."
    targets = scope.colours(colours, "target_colours").select("star", x="colour")
    stars, reduced = thinned(stars, "y")
    parts = _parts(stars, lines, targets)

    x, y = _axes(parts, colours)
    telescopes = Telescopes(scope.views.telescopes, stars["telescope"])
    points = telescopes.points(x, y, tooltips("star", x=".3f", y=".4f"), 20)
    layers = [
        *_line_layers(x, y),
        only(telescopes.bars(x, y, "y_err"), "part", "star"),
        only(points, "part", "star"),
        only(mark("rule", {"x": x}, strokeDash=[5, 3]), "part", "target"),
    ]
    body = faceted(panel(parts, layers, WIDE, 130), "telescope", stars["telescope"].unique().sort())
    notes = (f"The dashed line is the target's colour. {fitted}", reduced)
    return Look(width, height, style).titled(body, "Residual against colour", scope.name, *notes)


@chart
def colour_fields(
    source: Source,
    *,
    band: str | None = None,
    index: str | None = None,
    fields: Sequence[str] | None = None,
    telescope: str | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """Several fields' residuals against colour together, on each telescope or on one.

    `fields` are drawn in colour and the rest in grey. Each telescope gets one line through the
    named fields, steepest first. On one `telescope`, or with no standard colours, each field gets
    its own, with a square where it meets the target's colour.
    """
    band, colours, stars, targets = _every_field(source, band, index)
    known = stars["field"].unique().sort()
    fields = [fields] if isinstance(fields, str) else fields
    chosen = known[: len(_FIELD_COLOURS)] if fields is None else fields
    named = [one("field", each, known) for each in chosen]
    if telescope is not None:
        stars = stars.filter(telescope=one("telescope", telescope, stars["telescope"]))
    is_named = pl.col("field").is_in(named)
    together = colours.is_standard and telescope is None
    lines = trends(stars.filter(is_named), *["telescope"] if together else ["telescope", "field"])
    steepest = lines.group_by("telescope").agg(pl.mean("slope")).sort("slope", descending=True)
    order = dict.fromkeys([*steepest["telescope"], *stars["telescope"].unique().sort()])
    others, reduced = thinned(stars.filter(~is_named).with_columns(part=pl.lit("other")), "y")
    parts = _parts(stars.filter(is_named), lines, targets.filter(is_named))
    parts = pl.concat([others, parts], how="diagonal")

    x, y = _axes(parts, colours)
    colour, shape = (
        categories("field", {name: looks[n % len(looks)] for n, name in enumerate(named)}, "Field")
        for looks in (_FIELD_COLOURS, SHAPES)
    )
    point = {"x": x, "y": y, "tooltip": tooltips("field", "star", x=".3f", y=".4f")}
    own = {"color": colour, "shape": shape}
    layers = [
        only(mark("circle", point, color="#d0d3d7", size=12), "part", "other"),
        only(mark("point", point | own, filled=True, size=20), "part", "star"),
        only(mark("rule", {"x": x, "color": colour}, strokeDash=[5, 3]), "part", "target"),
    ]
    if together:
        layers += _line_layers(x, y)
    else:
        layers.append(only(mark("line", {"x": x, "y": y, "color": colour}), "part", "line"))
        layers.append(only(mark("square", point, color=BLACK, size=70, opacity=1), "part", "met"))
    notes = (
        "Dashed lines are the targets' colours. Solid lines are least-squares fits.",
        "" if colours.is_standard else "Each field's colours have a zero point of their own.",
        f"The other {known.len() - len(named)} fields are grey. {reduced}" if others.height else "",
    )
    body = faceted(panel(parts, layers, WIDE, 130), "telescope", list(order))
    return Look(width, height, style).titled(
        body, "Residual against colour, by field", band, *notes
    )


def _every_field(
    source: Source, band: str | None, label: str | None
) -> tuple[str, Index, pl.DataFrame, pl.DataFrame]:
    """The band, the index, and the stars and targets of every field that has both."""
    views = views_of(source)
    band = one("band", band, chain(*views.bands.values()))
    indices: list[Index] = []
    stars, targets, problem = [], [], PyticsError(_NO_STARS)
    for field in (field for field, bands in views.bands.items() if band in bands):
        scope, name = Scope(views, field, band), pl.lit(field)
        try:
            indices.append(index := scope.index(indices[0].label if indices else label))
        except PyticsError as error:
            problem = error
            continue
        stars.append(colour_points(scope, index).with_columns(field=name))
        targets.append(
            scope.colours(index, "target_colours").select("star", x="colour", field=name)
        )
    if not any(each.height for each in stars):
        raise problem
    index = indices[0]._replace(is_standard=all(each.is_standard for each in indices))
    return band, index, pl.concat(stars), pl.concat(targets)


def _corrections(scope: Scope, index: Index) -> pl.DataFrame:
    """The lines that correct the target, if they are in this index."""
    fits = scope.view("colour_fits").filter(colour_index=index.label)
    # The published lines take standard colours.
    return fits if index.is_standard else fits.filter(pl.col("method") != "lco")


def _parts(stars: pl.DataFrame, lines: pl.DataFrame, targets: pl.DataFrame) -> pl.DataFrame:
    """Every panel's rows in one table, in which `part` says what a row is."""
    every = pl.concat([stars["x"], targets["x"]]).to_numpy()
    grid = pl.DataFrame({"x": np.linspace(every.min(), every.max(), 13) if every.size else []})
    parts = {
        "star": stars,
        "line": evaluated(lines.join(grid, how="cross")),
        "target": stars.select(pl.col("telescope").unique()).join(targets, how="cross"),
    }
    if "field" in lines:
        parts["met"] = evaluated(lines.join(targets, "field"))
    tables = (rows.with_columns(part=pl.lit(part)) for part, rows in parts.items())
    return (
        pl.concat(tables, how="diagonal")
        .select("part", *stars.columns)
        .sort("part", "telescope", "x")
    )


def _axes(parts: pl.DataFrame, index: Index) -> tuple[Spec, Spec]:
    """Residuals grow upwards, so that a positive slope rises."""
    is_star = pl.col("part") == "star"
    usual = pl.col("y_err").filter(is_star).median()
    precise = parts.filter(pl.col("y_err") <= pl.when(is_star).then(3).otherwise(10) * usual)
    y = number("y", "Mean residual (mag)", scale=spanning(precise["y"]))
    return number("x", index.title, scale=free(8)), y


def _line_layers(x: Spec, y: Spec) -> list[Spec]:
    band = {"x": x, "y": of(y, "low"), "y2": {"field": "high"}}
    doubt = with_errors(mark("area", band, color=GREY, opacity=0.45), "y", "y_err")
    line = mark("line", {"x": x, "y": y}, color=BLACK, strokeWidth=1)
    return [only(doubt, "part", "line"), only(line, "part", "line")]
