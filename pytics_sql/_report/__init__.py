"""HTML pages that work offline: one for each field, and an index if there are several."""

from collections.abc import Iterator
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import get_args
from urllib.parse import quote

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.files import file_names
from pytics_sql._base.progress import track
from pytics_sql._base.resources import sql
from pytics_sql._report.field import field_page
from pytics_sql._report.figures import FigureFormat, write_figures
from pytics_sql._report.page import write_page
from pytics_sql._report.panels import across_fields, colour_by_field
from pytics_sql._report.vega import prepare_report
from pytics_sql.charts._scope import choice
from pytics_sql.charts._views import Source, Views

__all__ = ["FigureFormat", "prepare_report", "write_report"]

_ROWS_AT_ONCE = 500_000


def write_report(
    source: Source,
    out: str | PathLike[str],
    field: str | None = None,
    figures: FigureFormat | None = None,
) -> Path:
    """Write the report to an `.html` file or into a folder, and return its first page.

    With `figures`, every chart is also saved in that format, in the paper style.
    """
    if figures is not None:
        choice("figures", figures, get_args(FigureFormat))
    first = _first_page(Path(out).expanduser())
    prepare_report()
    folder = first.with_name(f"{first.stem}-figures")
    pairs = source.sql(sql("report/pairs")).group_by("field", maintain_order=True)
    sizes = dict(pairs.agg(pl.sum("n_rows")).rows())
    if field is not None:
        sizes = {str(field): 0}
    note = source.sql("select max(value) from _store.about where key = 'note'").item()
    stems = file_names(sizes)
    links = {name: f"{first.stem}-fields/{stem}.html" for name, stem in stems.items()}
    alone, warnings = len(sizes) == 1, {}

    for views, name in track(_read_together(source, sizes), len(sizes), "Drawing"):
        page = field_page(views, name)
        path, up = (first, None) if alone else (first.parent / links[name], first.name)
        write_page(path, "field.html", note=note, up=up, **page._asdict())
        write_figures(page.figures(), folder if alone else folder / stems[name], figures, note)
        warnings[name] = len(page.warnings)
    if not alone:
        shown = across_fields(views)
        write_page(
            first,
            "index.html",
            note=note,
            title="All fields",
            fields=source.sql(sql("report/fields")).rows(named=True),
            links={name: quote(link) for name, link in links.items()},
            warnings=warnings,
            shown=shown,
        )
        write_figures(chain(shown, colour_by_field(views)), folder, figures, note)
    return first


def _first_page(out: Path) -> Path:
    if out.suffix.lower() in (".pdf", ".png", ".svg"):
        raise PyticsError(
            "A report is HTML: name an .html file. Its charts are saved beside it with "
            f"--figures {out.suffix.lower()[1:]}."
        )
    is_file = out.suffix.lower() in (".html", ".htm") and not out.is_dir()
    return out if is_file else out / "index.html"


def _read_together(source: Source, sizes: dict[str, int]) -> Iterator[tuple[Views, str]]:
    """Each field, with views that it shares with as many neighbours as fit in memory."""
    groups: list[list[str]] = [[]]
    for field, size in sizes.items():
        if groups[-1] and size + sum(sizes[each] for each in groups[-1]) > _ROWS_AT_ONCE:
            groups.append([])
        groups[-1].append(field)
    for group in groups:
        views = Views(source, group)
        yield from ((views, field) for field in group)
