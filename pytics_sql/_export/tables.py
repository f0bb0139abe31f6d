"""All lightcurves in one table, with every column."""

from pathlib import Path

import polars as pl

from pytics_sql._base.files import whole, write_csv

_UNITS = {
    "d": r"^epoch$",
    "mag": r"^(mag|err)(_raw|_sys)?$|^.*_offset$|^zero_point$",
    "mJy": r"^.*_mjy$",
}


def write_table(points: pl.DataFrame, out: Path, format: str) -> list[Path]:
    """Write `lightcurves.<format>`."""
    path = out / f"lightcurves.{format}"
    with whole(path) as partial:
        _WRITERS[format](points, partial)
    return [path]


def _write_parquet(points: pl.DataFrame, path: Path) -> None:
    points.write_parquet(path)


def _write_ecsv(points: pl.DataFrame, path: Path) -> None:
    from astropy.table import MaskedColumn, Table

    units = {name: unit for unit, form in _UNITS.items() for name in points.select(form).columns}
    table = Table(meta={"epoch": "MJD"})
    for column in points.cast({pl.Null: pl.Float64}):
        text = column.dtype == pl.String
        cells = column.fill_null("").to_list() if text else column.fill_null(strategy="zero")
        table[column.name] = MaskedColumn(
            cells, mask=column.is_null().to_numpy(), unit=units.get(column.name)
        )
    with path.open("w", encoding="utf-8", newline="") as file:
        table.write(file, format="ascii.ecsv")


_WRITERS = {"csv": write_csv, "ecsv": _write_ecsv, "parquet": _write_parquet}
FORMATS = tuple(_WRITERS)
