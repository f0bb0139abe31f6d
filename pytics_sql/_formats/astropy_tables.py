"""The formats that astropy reads: FITS, ECSV and IPAC. It is imported only when one is met."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._formats.memory import memory_table
from pytics_sql._formats.streams import open_bytes, text_blocks
from pytics_sql._formats.table import ROW, Table

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, AssertionError)


def fits_tables(path: Path) -> dict[str, Table]:
    """Each table extension, by its name or else its number."""
    from astropy.io import fits
    from astropy.table import Table as AstropyTable

    with open_bytes(path) as stream:
        content = io.BytesIO(stream.read())
    tables: dict[str, Table] = {}
    try:
        with quiet_and_offline(), fits.open(content) as extensions:
            for number, hdu in enumerate(extensions):
                if isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
                    name = hdu.name if hdu.name and hdu.name not in tables else str(number)
                    tables[name] = memory_table(AstropyTable.read(hdu))
    except (*_MALFORMED, fits.VerifyError) as error:
        raise PyticsError(f"The FITS file is damaged or cut short: {error}") from error
    if not tables:
        raise PyticsError("The FITS file holds no table. Images must be measured first.")
    return tables


def described_text_table(path: Path, start: Sequence[str], encoding: str | None) -> Table | None:
    """The table, if the file is ECSV or IPAC and keeps to that format."""
    marks: tuple[str, ...]
    if start[0].startswith("# %ECSV"):
        format, marks, name_lines = "ascii.ecsv", ("#",), 1
    elif start[0].startswith(("\\", "|")) and not any("|" in line for line in start[-2:]):
        format, marks, name_lines = "ascii.ipac", ("\\", "|"), 0
    else:
        return None
    from astropy.table import Table as AstropyTable

    lines = "".join(text_blocks(path, encoding)).split("\n")
    try:
        with quiet_and_offline():
            table = memory_table(AstropyTable.read(lines, format=format, guess=False))
    except _MALFORMED as error:
        if any("mmag" in line for line in start):
            raise PyticsError(f"It does not keep to its format: {error}") from error
        return None  # No unit is at stake, so read it as plain text and set its bad lines aside.
    filled = [n for n, line in enumerate(lines, 1) if line.strip() and not line.startswith(marks)]
    rows = pl.Series(ROW, filled[name_lines:], pl.Int64)

    def chunks(wanted: list[str]) -> Iterator[pl.DataFrame]:
        for chunk in table.chunks(wanted):
            yield chunk.with_columns(rows) if len(rows) == chunk.height else chunk

    return Table(table.names, chunks)


@contextmanager
def quiet_and_offline() -> Iterator[None]:
    """astropy warns of units and keywords that play no part here."""
    from astropy.utils import data, iers

    with (
        data.conf.set_temp("allow_internet", False),
        iers.conf.set_temp("auto_download", False),
        warnings.catch_warnings(action="ignore"),
    ):
        yield
