"""Turning charts and text into one HTML file."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import altair as alt
import jinja2
import vl_convert
from altair.utils.schemapi import debug_mode

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.files import whole
from pytics_sql._base.version import __version__
from pytics_sql.charts._style import Chart

# Escaping is on, and `tojson` writes < as \u003c, so names from the data stay text.
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("pytics_sql._report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Figure(NamedTuple):
    """A chart with a line on how to read it, or else a line on how to get it."""

    name: str
    caption: str
    spec: dict[str, Any] | None

    @classmethod
    def of(cls, name: str, reading: str, draw: Callable[[], Chart]) -> Self:
        try:
            with debug_mode(False):  # the tests validate these charts, which doubles their cost
                return cls(name, reading, draw().to_dict(validate=False))
        except PyticsError as absent:
            return cls(name, str(absent), None)


def write_page(path: Path, template: str, up: str | None = None, **content: Any) -> None:
    """`up` names the index in the folder above, if there is one."""
    page = _TEMPLATES.get_template(template).render(
        content, up=up, vega=_vega(), version=__version__
    )
    with whole(path) as partial:
        partial.write_text(page, encoding="utf-8")


@cache
def _vega() -> str:
    """The JavaScript that draws the charts, which vl-convert carries."""
    version = ".".join(alt.VEGALITE_VERSION.split(".")[:2])
    known = version in vl_convert.get_vegalite_versions()
    return vl_convert.javascript_bundle(vl_version=version if known else None)  # type: ignore[call-arg]
