"""Points that show which telescope took them."""

from collections.abc import Iterable, Sequence

import polars as pl

from pytics_sql.charts._rows import Between
from pytics_sql.charts._spec import (
    BLACK,
    BLUE,
    GREEN,
    ORANGE,
    RED,
    WIDE,
    Spec,
    categories,
    free,
    mark,
    number,
    of,
    panel,
    tooltips,
    with_errors,
)

# Okabe and Ito's colours, then Tol's. Neighbours differ in lightness, to survive printing in grey.
COLOURS = (
    *(BLUE, ORANGE, BLACK, "#56b4e9", RED, "#332288"),
    *("#cc79a7", GREEN, "#882255", "#c9b940", "#117733", "#8c8c8c"),
)
# Thirteen shapes to twelve colours, so that a combination returns only after 156 telescopes.
SHAPES = (
    *("circle", "square", "triangle-up", "diamond", "cross", "triangle-down"),
    "M0-1.3.3-.4 1.2-.4.5.2.8 1.1 0 .5-.8 1.1-.5.2-1.2-.4-.3-.4Z",  # star
    "triangle-right",
    "M-1-.6-.6-1 0-.4.6-1 1-.6.4 0 1 .6.6 1 0 .4-.6 1-1 .6-.4 0Z",  # saltire
    "triangle-left",
    "M-1-1H1L-1 1H1Z",  # hourglass
    "M-1-1V1L1-1V1Z",  # bow tie
    "M-1.2-.4H1.2V.4H-1.2Z",  # bar
)

_RING: Spec = {"color": BLACK, "strokeWidth": 0.7, "opacity": 0.8}
_PICK = {"name": "pick", "select": {"type": "point", "fields": ["telescope"]}, "bind": "legend"}
# The plain wheel is left to scroll the page. A pinch arrives as the wheel with Ctrl.
_WHEEL = "wheel![event.ctrlKey || event.metaKey || event.altKey || event.shiftKey]"
_ZOOM = {
    "name": "zoom",
    "select": {"type": "interval", "encodings": ["x"], "zoom": _WHEEL},
    "bind": "scales",
}


class Telescopes:
    """Marks for the telescopes `shown`, in the colour and shape of their place among `every`."""

    def __init__(self, every: Sequence[str], shown: Iterable[str]) -> None:
        wanted = set(shown)
        places = {name: place for place, name in enumerate(every) if name in wanted}
        self.colour, self.shape = (
            categories("telescope", {n: looks[p % len(looks)] for n, p in places.items()})
            | {"legend": {"title": "Telescope", "symbolOpacity": 1, "symbolLimit": 40}}
            for looks in (COLOURS, SHAPES)
        )

    def points(self, x: Spec, y: Spec, tooltip: list[Spec], size: int = 34) -> Spec:
        """Points, of which a click on the legend picks one telescope's."""
        encoding = {"x": x, "y": y, "shape": self.shape, "tooltip": tooltip}
        points = self._picked("point", encoding, 0.85, filled=True, size=size)
        return points | {"params": [_PICK]}

    def bars(self, x: Spec, y: Spec, err: str, along: str = "y") -> Spec:
        encoding = {"x": x, "y": y}
        ends = {along: of(encoding[along], "low"), f"{along}2": {"field": "high"}}
        bars = self._picked("rule", encoding | ends, 0.45)
        return with_errors(bars, encoding[along]["field"], err)

    def in_time(
        self,
        rows: pl.DataFrame,
        y: Spec,
        err: str | None,
        between: Between,
        height: int = 200,
        size: int | None = None,
    ) -> Spec:
        """A panel of points with their error bars, on a time axis that zooms.

        Points with a `flag` are ringed.
        """
        x = time_axis(between)
        numbers = dict.fromkeys(filter(None, ("epoch", y["field"], err)), ".4f")
        names = ["telescope", "flag"] if "flag" in rows and rows["flag"].count() else ["telescope"]
        size = size or (70 if rows.height < 100 else 34 if rows.height < 1000 else 20)
        points = self.points(x, y, tooltips(*names, **numbers), size)
        layers = [self.bars(x, y, err)] if err else []
        if "flag" in names:
            rings = mark("point", {"x": x, "y": y}, size=2.5 * size + 40, clip=True, **_RING)
            layers.append(rings | {"transform": [{"filter": "datum.flag"}]})
        layers.append(points | {"params": [_PICK, _ZOOM]})
        return panel(rows[[*names, *numbers]], layers, WIDE, height)

    def _picked(self, kind: str, encoding: Spec, opacity: float, **options: object) -> Spec:
        faded = {"condition": {"param": "pick", "value": opacity}, "value": 0.04}
        channels = encoding | {"color": self.colour, "opacity": faded}
        return mark(kind, channels, None, clip=True, opacity=opacity, **options)


def time_axis(between: Between) -> Spec:
    is_closed = between is not None and None not in between and between[0] != between[1]
    scale = free(0, domain=[float(end or 0) for end in between or ()]) if is_closed else free()
    axis = {"format": ".10~r", "tickCount": 8, "labelSeparation": 6}
    return number("epoch", "Time (MJD)", scale=scale, axis=axis)
