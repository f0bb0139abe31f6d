"""Charts as the report holds them, and as files."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.files import file_names, whole
from pytics_sql.charts._spec import Spec

FigureFormat = Literal["svg", "pdf", "png"]

_PIXELS_AN_INCH = 300


class Figure(NamedTuple):
    """A chart with a line on how to read it, or else a line on how to get it."""

    name: str
    caption: str
    spec: Spec | None
    draw: Callable[..., Spec]
    about: tuple[str, ...]  # its band and star

    @classmethod
    def of(
        cls, name: str, reading: str, chart: Callable[..., Any], *source: Any, **options: Any
    ) -> Self:
        draw = partial(inspect.unwrap(chart), *source, **options)
        about = tuple(options[key] for key in ("band", "star") if key in options)
        try:
            return cls(name, reading, draw(), draw, about)
        except PyticsError as absent:
            return cls(name, str(absent), None, draw, about)


def write_figures(
    figures: Iterable[Figure], folder: Path, format: FigureFormat | None, note: str | None
) -> None:
    """Save each chart in the paper style, with the warehouse's `note` beneath its title."""
    if format is None:
        return
    drawn = {
        "-".join((*figure.about, figure.name.lower().replace(" ", "-"))): figure.draw
        for figure in figures
        if figure.spec
    }
    for name, stem in file_names(drawn).items():
        spec = drawn[name](style="paper")
        spec["title"]["subtitle"] += [note] if note else []
        with whole(folder / f"{stem}.{format}") as partial_file:
            partial_file.write_bytes(_rendered(spec, format))


def _rendered(spec: Spec, format: FigureFormat) -> bytes:
    import vl_convert

    match format:
        case "svg":
            return vl_convert.vegalite_to_svg(spec).encode()
        case "pdf":
            return vl_convert.vegalite_to_pdf(spec)
        case "png":
            return vl_convert.vegalite_to_png(spec, ppi=_PIXELS_AN_INCH)
