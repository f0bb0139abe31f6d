"""Turning charts and text into one HTML file."""

from pathlib import Path
from typing import Any

import jinja2

from pytics_sql._base.files import whole
from pytics_sql._base.version import __version__
from pytics_sql._report.vega import script

# Escaping is on, and `tojson` writes < as \u003c, so names from the data stay text.
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("pytics_sql._report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def write_page(path: Path, template: str, up: str | None = None, **content: Any) -> None:
    """`up` names the index in the folder above, if there is one."""
    page = _TEMPLATES.get_template(template).render(
        content, up=up, vega=script(), version=__version__
    )
    with whole(path) as partial:
        partial.write_text(page, encoding="utf-8")
