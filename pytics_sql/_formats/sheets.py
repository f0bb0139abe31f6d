"""Read the sheets of a workbook."""

import re
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._formats.header import check_nothing_above, find_header
from pytics_sql._formats.streams import check_expansion
from pytics_sql._formats.table import ROW, Hints, Table, numbered

if TYPE_CHECKING:
    from fastexcel import ExcelReader

MOST_CELLS = 100_000_000
_SEARCHED_ROWS = 200
_LAST_CELL = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')


def sheet_tables(path: Path, hints: Hints) -> dict[str, Table]:
    """Each sheet that is not empty, by its name."""
    import fastexcel

    if zipfile.is_zipfile(path):
        _check_archive(path)
    try:
        book = fastexcel.read_excel(path.read_bytes())
        grids = {name: _cells(book, name) for name in book.sheet_names}
    except fastexcel.FastExcelError as error:
        reason = str(error).splitlines()[0]
        raise PyticsError(f"It is not a workbook that can be read ({reason}).") from error
    return {name: _table(grid, hints) for name, grid in grids.items() if not grid.is_empty()}


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            raise PyticsError("It is a zip archive. Unpack it first.")
        check_expansion(path.stat().st_size, sum(part.file_size for part in archive.infolist()))
        for name in archive.namelist():
            with archive.open(name) as part:
                last = _LAST_CELL.search(part.read(4096))
            if last and _column_number(last[1]) * int(last[2]) > MOST_CELLS:
                raise PyticsError(
                    f"A sheet reaches to cell {last[1].decode()}{int(last[2])}, "
                    f"and the limit is {MOST_CELLS:,} cells."
                )


def _column_number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))


def _cells(book: "ExcelReader", name: str) -> pl.DataFrame:
    """Every cell as text, with all the digits of a number.

    fastexcel rounds a number that it turns into text, so numbers are read apart. Only a cell that
    is stored as a number can be read as a boolean, which tells it from text such as `007`.
    """

    def read_as(dtype: Literal["string", "float", "boolean"]) -> pl.DataFrame:
        return book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars()

    columns = zip(read_as("string"), read_as("float"), read_as("boolean"), strict=True)
    return pl.DataFrame([_exact_text(*readings) for readings in columns])


def _exact_text(text: pl.Series, number: pl.Series, truth: pl.Series) -> pl.Series:
    digits = number.cast(pl.String).str.strip_suffix(".0")
    return digits.zip_with(truth.is_not_null() & number.is_not_null(), text)


def _table(grid: pl.DataFrame, hints: Hints) -> Table:
    rows = grid.head(_SEARCHED_ROWS).fill_null("").rows()
    header = find_header(rows, hints)
    check_nothing_above(header, rows)
    body = grid.slice(header.rows_above).rename(dict(zip(grid.columns, header.names, strict=True)))
    filled = body.select(pl.any_horizontal(pl.all().str.contains(r"[^\s-]"))).to_series()
    body = next(numbered([body], first=header.rows_above + 1)).filter(filled)
    return Table(header.names, lambda wanted: [body[[ROW, *wanted]]])
