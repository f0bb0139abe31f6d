"""HTML pages that work offline: one for each field, and an index if there are several."""

from pathlib import Path
from urllib.parse import quote

from pytics_sql import charts
from pytics_sql._base.errors import PyticsError
from pytics_sql._base.files import file_names
from pytics_sql._base.progress import track
from pytics_sql._base.resources import sql
from pytics_sql._report.field import field_page
from pytics_sql._report.page import Figure, write_page
from pytics_sql.charts._scope import Source

_HEALTH = "A telescope that darkens over the same months in many fields has a fault of its own."


def write_report(source: Source, out: Path, field: str | None) -> Path:
    """Write the report to an `.html` file or into a folder, and return its first page."""
    if out.suffix.lower() in (".pdf", ".png", ".svg"):
        raise PyticsError("A report is HTML: name an .html file. `charts` saves single figures.")
    is_file = out.suffix.lower() in (".html", ".htm") and not out.is_dir()
    first = out if is_file else out / "index.html"
    fields = source.sql("select distinct field from status order by all")["field"].to_list()
    note = source.sql("select max(value) from _store.about where key = 'note'").item()
    if field is not None or len(fields) == 1:
        write_page(first, "field.html", note=note, **field_page(source, field or fields[0]))
        return first

    folder = f"{first.stem}-fields"
    pages = {name: f"{folder}/{stem}.html" for name, stem in file_names(fields).items()}
    for name in track(fields, len(fields), "Drawing"):
        page = field_page(source, name)
        write_page(first.parent / pages[name], "field.html", note=note, up=first.name, **page)
    write_page(
        first,
        "index.html",
        note=note,
        title="All fields",
        fields=source.sql(sql("report/fields")).rows(named=True),
        links={name: quote(page) for name, page in pages.items()},
        health=Figure.of("Telescope health", _HEALTH, lambda: charts.telescope_health(source)),
    )
    return first
