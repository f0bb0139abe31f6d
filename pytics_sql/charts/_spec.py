"""The parts of a Vega-Lite specification, as plain dictionaries.

A report holds thousands of charts, and Altair's objects cost fifty times as much to build.
"""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from pytics_sql.charts._rows import span

Spec = dict[str, Any]

WIDE, HALF = 760, 360  # pixels
# After Okabe and Ito, whose hues colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
GREY, BLACK = "#a8adb3", "#202124"
DASHED = [6, 4]


def data(rows: pl.DataFrame) -> Spec:
    """The rows as CSV: a third of the size of JSON, and ids stay text.

    Most tables are small, and for them the csv module is several times quicker than Polars.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows.columns)
    writer.writerows(zip(*map(_cells, rows.get_columns()), strict=True))
    numbers = {name: "number" for name, dtype in rows.schema.items() if dtype.is_numeric()}
    return {"values": text.getvalue(), "format": {"type": "csv", "parse": numbers}}


def _cells(column: pl.Series) -> list[Any]:
    if not column.dtype.is_float():
        return column.to_list()
    format = ".5f" if column.name == "epoch" else ".6g"
    return [None if value is None else f"{value:{format}}" for value in column.to_list()]


def mark(kind: str, encoding: Spec, rows: pl.DataFrame | None = None, **options: Any) -> Spec:
    """One layer of a panel. It draws the panel's rows, unless it has its own."""
    layer = {"mark": {"type": kind, **options}, "encoding": encoding}
    return layer if rows is None else layer | {"data": data(rows)}


def only(layer: Spec, column: str, value: object) -> Spec:
    """The layer, with just the rows that have this value."""
    test = {"filter": {"field": column, "equal": value}}
    return layer | {"transform": [test, *layer.get("transform", ())]}


def with_errors(layer: Spec, value: str, err: str) -> Spec:
    """The layer with `low` and `high`, one error either side of the value."""
    ends = {"low": f"datum.{value} - datum.{err}", "high": f"datum.{value} + datum.{err}"}
    return layer | {"transform": [{"calculate": end, "as": name} for name, end in ends.items()]}


def panel(rows: pl.DataFrame, layers: Sequence[Spec], width: int, height: int) -> Spec:
    return {"data": data(rows), "layer": list(layers), "width": width, "height": height}


def stacked(*panels: Spec, **scales: str) -> Spec:
    """Panels one above another, with one legend. `x="shared"` gives them one axis and one zoom."""
    upper = [_unlabelled(each) if scales.get("x") == "shared" else each for each in panels[:-1]]
    return {"vconcat": [*upper, panels[-1]], "spacing": 10, "resolve": {"scale": scales}}


def _unlabelled(one: Spec) -> Spec:
    """The panel with no title on its x axis."""
    layers = []
    for layer in one["layer"]:
        x = {"x": layer["encoding"]["x"] | {"title": None}} if "x" in layer["encoding"] else {}
        layers.append(layer | {"encoding": layer["encoding"] | x})
    return one | {"layer": layers}


def faceted(one: Spec, column: str, order: Iterable[str]) -> Spec:
    """A small copy of the panel for each value of the column. They share its width."""
    facet = {"field": column, "type": "nominal", "title": None, "sort": list(order)}
    small = {name: value for name, value in one.items() if name != "data"}
    return {"data": one["data"], "facet": facet, "spec": small, "spacing": 12}


def number(column: str, title: str | list[str] | None = None, **options: Any) -> Spec:
    return {"field": column, "type": "quantitative", "title": title, **options}


def name(column: str, **options: Any) -> Spec:
    return {"field": column, "type": "nominal", "title": None, **options}


def of(channel: Spec, column: str) -> Spec:
    """Another column on the same axis."""
    return channel | {"field": column}


def categories(column: str, looks: Mapping[str, Any], title: str | None = None) -> Spec:
    """A channel that gives each value its colour, shape or dashes."""
    scale = {"domain": list(looks), "range": list(looks.values())}
    return name(column, scale=scale, legend={"title": title, "symbolOpacity": 1})


def tooltips(*names: str, **formats: str) -> list[Spec]:
    """Text columns, then numbers in their d3 formats."""
    return [{"field": column, "type": "nominal"} for column in names] + [
        {"field": column, "type": "quantitative", "format": format}
        for column, format in formats.items()
    ]


def spanning(values: pl.Series, *, reverse: bool = False) -> Spec:
    """A scale set by these values alone. What lies outside, error bars too, stops at its edge."""
    return free(0, domain=list(span(values)), reverse=reverse, clamp=True)


def free(padding: int = 12, **options: Any) -> Spec:
    """A scale that spans the data, and need not reach zero."""
    return {"zero": False, "nice": False, "padding": padding, **options}
