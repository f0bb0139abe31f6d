"""What all charts have in common."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import altair as alt
import polars as pl

from pytics_sql.charts._scope import Source

Chart = alt.Chart | alt.LayerChart | alt.FacetChart | alt.HConcatChart | alt.VConcatChart

WIDE, HALF = 760, 360  # pixels
BLUE, GREEN, RED, GREY, BLACK = "#1f6fb4", "#1a9850", "#d7301f", "#9aa0a6", "#202124"

_COLOURS = (
    *(BLUE, "#ff8c00", GREEN, RED, "#7b3fb3", "#8c510a"),
    *("#f06ec0", "#00b8d4", "#b5b800", BLACK, GREY, "#006d62"),
)
# Thirteen shapes to twelve colours, so that a combination returns only after 156 telescopes.
_SHAPES = (
    *("circle", "square", "triangle-up", "diamond", "cross", "triangle-down"),
    "M0-1.3.3-.4 1.2-.4.5.2.8 1.1 0 .5-.8 1.1-.5.2-1.2-.4-.3-.4Z",  # star
    "triangle-right",
    "M-1-.6-.6-1 0-.4.6-1 1-.6.4 0 1 .6.6 1 0 .4-.6 1-1 .6-.4 0Z",  # saltire
    "triangle-left",
    "M-1-1H1L-1 1H1Z",  # hourglass
    "M-1-1V1L1-1V1Z",  # bow tie
    "M-1.2-.4H1.2V.4H-1.2Z",  # bar
)


def plot(rows: pl.DataFrame) -> alt.Chart:
    """A chart of the rows, held as CSV: a third of the size of JSON, and ids stay text."""
    floats = pl.selectors.float() - pl.selectors.by_name("epoch", require_all=False)
    text = rows.with_columns(floats.round_sig_figs(6)).write_csv()
    numbers = {name: "number" for name, dtype in rows.schema.items() if dtype.is_numeric()}
    return alt.Chart(alt.InlineData(values=text, format={"type": "csv", "parse": numbers}))


def title(text: str, where: str = "", *notes: str) -> alt.Title:
    """A heading, with those of the notes beneath it that are not empty."""
    return alt.Title(
        f"{text} ({where})" if where else text,
        subtitle=[note for note in notes if note],
        anchor="start",
        subtitleColor="#5f6368",
    )


def tooltips(*names: str, **formats: str) -> list[alt.Tooltip]:
    """Text columns, then numbers in their d3 formats."""
    numbers = [alt.Tooltip(f"{name}:Q", format=format) for name, format in formats.items()]
    return [alt.Tooltip(f"{name}:N") for name in names] + numbers


def categories(name: str, colours: dict[str, str]) -> alt.Color:
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    return alt.Color(f"{name}:N", scale=scale, legend=alt.Legend(title=None, symbolOpacity=1))


def trusted(rows: pl.DataFrame, err: str = "err") -> pl.DataFrame:
    """The points that may set an axis: one wild point must not flatten all the others."""
    return rows.filter(pl.col(err) <= 5 * pl.median(err))


def span(values: pl.Series) -> tuple[float, float]:
    """The ends of an axis that holds the values, with a margin."""
    low, high = values.drop_nulls().sort().gather([0, -1])
    margin = 0.06 * (high - low) or 0.01
    return low - margin, high + margin


def spanning(values: pl.Series, *, brighter_up: bool = True) -> alt.Scale:
    """A scale set by these values alone. What lies outside, error bars too, stops at its edge."""
    return alt.Scale(domain=span(values), reverse=brighter_up, nice=False, zero=False, clamp=True)


def free(padding: int = 12, **options: Any) -> alt.Scale:
    """A scale that spans the data, and need not reach zero."""
    return alt.Scale(zero=False, nice=False, padding=padding, **options)


def with_errors(chart: alt.Chart, value: str, err: str) -> alt.Chart:
    """The chart with `low` and `high`, one error either side of the value."""
    ends = {"low": f"datum.{value} - datum.{err}", "high": f"datum.{value} + datum.{err}"}
    return chart.transform_calculate(**ends)


def layered(layers: Sequence[alt.Chart], **properties: Any) -> alt.LayerChart:
    return alt.LayerChart(layer=list(layers), **properties)


class Upright(NamedTuple):
    """A y axis that several layers share."""

    label: str
    scale: alt.Scale

    def of(self, column: str) -> alt.Y:
        return alt.Y(f"{column}:Q", title=self.label, scale=self.scale)


class Telescopes:
    """Marks in each telescope's colour and shape, which are the same in every chart of a source."""

    def __init__(self, source: Source, shown: pl.Series) -> None:
        every = source.sql("select distinct telescope from telescopes order by all")["telescope"]
        names = [name for name in every if name in shown]
        places = [every.index_of(name) or 0 for name in names]
        colours = [_COLOURS[place % len(_COLOURS)] for place in places]
        shapes = [_SHAPES[place % len(_SHAPES)] for place in places]
        legend = alt.Legend(title="Telescope", symbolOpacity=1, symbolSize=90, symbolLimit=40)
        scale = alt.Scale(domain=names, range=colours)
        self.colour = alt.Color("telescope:N", scale=scale, legend=legend)
        self._shape = alt.Shape(
            "telescope:N", scale={"domain": names, "range": shapes}, legend=legend
        )
        self._pick = alt.selection_point(name="pick", fields=["telescope"], bind="legend")

    def points(self, chart: alt.Chart, tooltip: list[alt.Tooltip], size: int = 34) -> alt.Chart:
        """Points, of which a click on the legend picks one telescope's."""
        marks = chart.mark_point(filled=True, size=size, clip=True)
        marks = marks.encode(self.colour, self._shape, opacity=self._opacity(0.85), tooltip=tooltip)
        return marks.add_params(self._pick)

    def bars(self, chart: alt.Chart) -> alt.Chart:
        return chart.mark_rule(clip=True).encode(self.colour, opacity=self._opacity(0.45))

    def with_bars(
        self, chart: alt.Chart, y: Upright, value: str, err: str | None, points: alt.Chart
    ) -> list[alt.Chart]:
        """The layers that put `points` at `value`, over error bars if there is an `err`."""
        if err is None:
            return [points.encode(y.of(value))]
        bars = self.bars(with_errors(chart, value, err)).encode(y.of("low"), y2="high:Q")
        return [bars, points.encode(y.of(value))]

    def in_time(
        self, rows: pl.DataFrame, y: Upright, value: str, err: str | None
    ) -> alt.LayerChart:
        """Points with their error bars, on a time axis that zooms."""
        axis = alt.Axis(format=".10~r", tickCount=8)
        chart = plot(rows).encode(alt.X("epoch:Q", title="Time (MJD)", scale=free(), axis=axis))
        size = 70 if rows.height < 100 else 34 if rows.height < 1000 else 20
        numbers = dict.fromkeys(filter(None, ("epoch", value, err)), ".4f")
        zoom = alt.selection_interval(name="zoom", bind="scales", encodings=["x"])
        points = self.points(chart, tooltips("telescope", **numbers), size).add_params(zoom)
        return layered(self.with_bars(chart, y, value, err, points), width=WIDE, height=200)

    def _opacity(self, picked: float) -> Any:
        return alt.when(self._pick).then(alt.value(picked)).otherwise(alt.value(0.04))


def stacked(
    panels: Sequence[alt.LayerChart],
    heading: alt.Title,
    x: Literal["shared", "independent"] = "shared",
) -> alt.VConcatChart:
    """Panels with one legend and one zoom, and unless `x` is independent, one time axis."""
    with warnings.catch_warnings():  # Altair merges the panels' selections, which is what we want
        warnings.filterwarnings("ignore", "Automatically deduplicated selection")
        chart = alt.vconcat(*panels, title=heading, spacing=10)
    return chart.resolve_scale(x=x)
