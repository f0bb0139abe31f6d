"""A chart's size, heading and style, which are applied once it is drawn."""

import textwrap
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, get_args

from pytics_sql._base.errors import PyticsError
from pytics_sql.charts._scope import choice
from pytics_sql.charts._spec import BLACK, Spec

Style = Literal["screen", "paper"]

# With its axis, a panel this wide shrinks to a column of 84 mm with type of about 8 points.
COLUMN = 280
_AXIS_WIDTH = 50
_NARROWEST_FACET = 125

_PAPER_TYPE = {"labelFontSize": 11, "titleFontSize": 11, "titleFontWeight": "normal"}
_PAPER_AXIS = {**_PAPER_TYPE, "grid": False, "tickColor": BLACK, "domain": False}
_BENEATH = {"orient": "bottom", "direction": "horizontal", "offset": 8}


@dataclass(frozen=True)
class Look:
    """`width` is that of the area inside the axes, and `height` that of each panel."""

    width: int | None
    height: int | None
    style: Style

    def __post_init__(self) -> None:
        choice("style", self.style, get_args(Style))
        for name, size in (("width", self.width), ("height", self.height)):
            if size is not None and not (isinstance(size, Real) and 0 < size < 1e5):
                raise PyticsError(f"{name} must be a positive number of pixels, not {size!r}.")

    def titled(self, body: Spec, title: str, where: str, *notes: str, hint: str = "") -> Spec:
        """The finished chart. `notes` are facts about it, and a `hint` is for the screen only."""
        is_paper = self.style == "paper"
        width = round(self.width or (COLUMN if is_paper else _first_panel(body)["width"]))
        body = self._sized(body, width)
        letters = (width + _AXIS_WIDTH) / (5.2 if is_paper else 4.8)
        lines = [*notes, "" if is_paper else hint]
        wrapped = textwrap.wrap(f"{title} ({where})" if where else title, round(0.85 * letters))
        heading = {
            "text": wrapped[0] if len(wrapped) == 1 else wrapped,
            "subtitle": [line for note in lines for line in textwrap.wrap(note, round(letters))],
            "anchor": "start",
            "fontSize": 11 if is_paper else 13,
            "subtitleFontSize": 10 if is_paper else 11,
            "subtitleColor": BLACK if is_paper else "#5f6368",
        }
        return (_for_paper(body, width) if is_paper else body) | {"title": heading}

    def _sized(self, spec: Spec, width: int) -> Spec:
        if "vconcat" in spec:
            return spec | {"vconcat": [self._sized(each, width) for each in spec["vconcat"]]}
        if "facet" in spec:
            columns, each = facet_columns(width, len(spec["facet"]["sort"]), spec["spacing"])
            height = self.height or min(max(round(0.75 * each), 90), 220)
            return spec | {
                "columns": columns,
                "spec": spec["spec"] | {"width": each, "height": height},
            }
        # A square stays square, and anything else flattens less than it narrows.
        shrink = width / spec["width"]
        natural = spec["height"] * (shrink if spec["height"] == spec["width"] else shrink**0.5)
        return spec | {"width": width, "height": round(self.height or natural)}


def facet_columns(width: float, panels: int, spacing: int) -> tuple[int, int]:
    """How many small panels go across, and the width of each."""
    columns = int(min(max((width + spacing) // (_NARROWEST_FACET + spacing), 1), panels, 4))
    return columns, round((width + spacing) / columns - spacing)


def _first_panel(spec: Spec) -> Spec:
    return _first_panel(spec["vconcat"][0]) if "vconcat" in spec else spec.get("spec", spec)


def _for_paper(spec: Spec, width: int) -> Spec:
    """Still, with plain black axes, smaller marks, and the legends beneath."""
    for parts in ("vconcat", "layer"):
        if parts in spec:
            frame = {"view": {"stroke": BLACK}} if "height" in spec else {}
            return spec | frame | {parts: [_for_paper(each, width) for each in spec[parts]]}
    if "facet" in spec:
        return spec | {"spec": _for_paper(spec["spec"], width)}
    mark = spec["mark"] | ({"size": 0.6 * spec["mark"]["size"]} if "size" in spec["mark"] else {})
    encoding = {
        name: _paper_channel(name, channel, width)
        for name, channel in spec["encoding"].items()
        if name not in ("tooltip", "opacity")
    }
    still = {name: part for name, part in spec.items() if name != "params"}
    return still | {"mark": mark, "encoding": encoding}


def _paper_channel(name: str, channel: Spec, width: int) -> Spec:
    if "field" not in channel:
        return channel
    if name in ("x", "y"):
        axis = channel.get("axis", {})
        ticks = {} if "values" in axis else {"tickCount": max(width // 65, 3) if name == "x" else 5}
        return channel | {"axis": axis | ticks | _PAPER_AXIS}
    if legend := channel.get("legend"):
        place = {"title": None} if "orient" in legend else _BENEATH | _across(channel, width)
        return channel | {"legend": legend | _PAPER_TYPE | place}
    return channel


def _across(channel: Spec, width: int) -> dict[str, Any]:
    """The layout of a legend that must fit under the chart."""
    if channel["type"] == "quantitative":
        title = (
            channel["title"] if isinstance(channel["title"], str) else " ".join(channel["title"])
        )
        return {"title": title, "gradientLength": 0.6 * width, "gradientThickness": 8}
    longest = min(max(len(label) for label in channel["scale"]["domain"]), 26)
    columns = max(int(width // (24 + 6 * longest)), 1)
    return {"title": None, "columns": columns, "columnPadding": 6, "rowPadding": 1}
