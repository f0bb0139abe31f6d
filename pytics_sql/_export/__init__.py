"""Write lightcurves as the next tools read them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import polars as pl

from pytics_sql._base.errors import PyticsError, unknown
from pytics_sql._export import lag_tools, tables
from pytics_sql._export.points import prepare

_WRITERS: dict[str, Callable[[pl.DataFrame, Path], list[Path]]] = {
    "pyroa": lag_tools.write_bands,
    "pyroa-intercalibrate": lag_tools.write_telescopes,
    "javelin": lag_tools.write_bands,
    "pyccf": lag_tools.write_bands,
    "pypetal": lag_tools.write_pypetal,
    "pycali": lag_tools.write_pycali,
    "mica2": lag_tools.write_mica2,
    **{format: partial(tables.write_table, format=format) for format in tables.FORMATS},
}
FORMATS = tuple(_WRITERS)


def export(
    lightcurves: pl.DataFrame, format: str, out: Path, *, max_err: float | None = None
) -> list[Path]:
    """Write rows of the `lightcurves` view into the folder `out`, and return the files.

    Points whose error exceeds `max_err` magnitudes are left out, with a warning that counts them.
    """
    if format not in FORMATS:
        raise unknown("--format", format, FORMATS)
    points = prepare(lightcurves, max_err, keep_uncalibrated=format in tables.FORMATS)
    try:
        return _WRITERS[format](points, out)
    except OSError as error:
        raise PyticsError(f"Cannot write into the folder {str(out)!r}: {error}") from error
