"""Specifications as Altair charts, on which the ordinary habits work."""

from typing import Any, Self

import altair as alt
from altair.utils.schemapi import debug_mode

from pytics_sql.charts._look import facet_columns
from pytics_sql.charts._spec import Spec

_LEGENDS = dict.fromkeys(("color", "fill", "shape", "size", "strokeDash"), "independent")


class Panels(alt.VConcatChart):
    """A stack of panels. Unlike Altair's own, it takes a width and a height."""

    def properties(self, **options: Any) -> Self:
        size: Spec = {name: options.pop(name) for name in ("width", "height") if name in options}
        copy = super().properties(**options)
        copy.vconcat = [_resized(each, size) for each in copy.vconcat]
        return copy

    def interactive(self, *arguments: Any, **options: Any) -> Self:
        copy = self.copy(deep=False)
        copy.vconcat = [each.interactive(*arguments, **options) for each in self.vconcat]
        return copy


class _Layers(alt.LayerChart):
    """Layers that keep their selections. Altair would lift them out, where two charts' collide."""

    def __init__(self, layer: Any = (), **options: Any) -> None:
        super().__init__(**options)
        self.layer = list(layer)

    def interactive(self, *arguments: Any, **options: Any) -> Self:
        """Zoom with the plain wheel, in place of our own zoom, on the top layer with two axes."""
        copy = self.copy()
        layers: list[Any] = copy.layer
        for axis in (each.encoding[name] for each in layers for name in "xy"):
            if axis is not alt.Undefined:  # or what is zoomed out of sight would heap at the edge
                axis["scale"] = axis.get("scale", {}) | {"clamp": False}
        place = max(
            n for n, each in enumerate(layers) if {"x", "y"} <= set(each.encoding.to_dict())
        )
        if layers[place].params is not alt.Undefined:
            layers[place].params = [each for each in layers[place].params if each.name != "zoom"]
        layers[place] = layers[place].interactive(*arguments, **options)
        return copy


Chart = alt.LayerChart | Panels


def as_altair(spec: Spec) -> Chart:
    """The chart inside one more level, which keeps its legends from merging with a neighbour's."""
    outer = {name: spec[name] for name in spec.keys() & {"width", "height", "view"}}
    body = {name: part for name, part in spec.items() if name not in (*outer, "title")}
    with debug_mode(False):  # Altair validates the whole when it is shown or saved
        outer |= {"title": alt.Title(**spec["title"]), "resolve": alt.Resolve(scale=_LEGENDS)}
        if "layer" in body:
            return alt.LayerChart(layer=[_built(body)], **outer)
        return Panels(vconcat=[_built(body)], **outer)


def _built(spec: Spec) -> Any:
    spec = dict(spec)
    if "vconcat" in spec:
        return Panels(vconcat=[_built(each) for each in spec.pop("vconcat")], **spec)
    if "facet" in spec:
        return alt.FacetChart(spec=_built(spec.pop("spec")), **spec)
    if "layer" in spec:
        return _Layers([_built(each) for each in spec.pop("layer")], **spec)
    if "params" in spec:
        spec["params"] = [alt.SelectionParameter(**each) for each in spec["params"]]
    return alt.Chart(encoding=alt.FacetedEncoding(**spec.pop("encoding")), **spec)


def _resized(part: Any, size: dict[str, Any]) -> Any:
    if not isinstance(part, alt.FacetChart):
        return part.properties(**size)
    part = part.copy(deep=False)
    if isinstance(size.get("width"), int | float):
        part.columns, each = facet_columns(size["width"], len(part.facet["sort"]), part.spacing)
        size = size | {"width": each}
    part.spec = part.spec.properties(**size)
    return part
