"""Read measurements: one row for each star on each image."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import polars as pl

from pytics_sql._base.errors import PyticsError, listed, warn
from pytics_sql._base.pairs import DEFAULT
from pytics_sql._formats.opening import blaming, open_table
from pytics_sql._formats.sources import Source, expand
from pytics_sql._formats.table import Table
from pytics_sql._reading.cells import Renamer, chosen_cells, has_decimal_commas, parse
from pytics_sql._reading.columns import measurement_columns, possible_field
from pytics_sql._reading.layouts import one_row_a_measurement
from pytics_sql._reading.options import ReadOptions
from pytics_sql._reading.problems import MEASUREMENT_RULES, mark_problems, mark_repeats
from pytics_sql._reading.scales import scale_in
from pytics_sql._reading.times import Clock

SCHEMA = pl.Schema(
    {
        "row": pl.Int64,
        "field": pl.String,
        "band": pl.String,
        "star": pl.String,
        "telescope": pl.String,
        "epoch": pl.Float64,
        "frame": pl.String,
        "mag": pl.Float64,
        "err": pl.Float64,
        "airmass": pl.Float64,
        "seeing": pl.Float64,
        "ra": pl.Float64,
        "dec": pl.Float64,
        "x": pl.Float64,
        "y": pl.Float64,
        "time_scale": pl.String,
        "label": pl.String,
        "aperture": pl.String,
        "is_target": pl.Boolean,
        "problem": pl.String,
        "raw": pl.String,
    }
)
_OPTIONAL = ("frame", "airmass", "seeing", "ra", "dec", "x", "y", "time_scale", "label")
_WHEN_ABSENT = {"field": DEFAULT, "band": DEFAULT, "telescope": DEFAULT, "is_target": False}


def read(
    source: Any,
    *,
    field: str | None = None,
    band: str | None = None,
    telescope: str | None = None,
    columns: Mapping[str, str] | None = None,
    table: str | None = None,
    encoding: str | None = None,
    aperture: str | None = None,
    name_pattern: str | None = None,
    log: Any = None,
) -> pl.DataFrame:
    """Read photometry as `star, telescope, epoch, mag, err, field, band`, with times as MJD.

    `source` is a path, glob or folder, a table in memory, the six arrays that PyTICS takes, or a
    list of these. `field`, `band` and `telescope` name what the table does not. `columns` maps
    our column names to the table's, `table` picks a sheet, FITS extension or DuckDB table, and
    `encoding` names a legacy code page.

    Every input row is returned, in order. Where one cannot be used, `problem` says why, and `mag`
    and `err` are null. `frame`, `airmass`, `seeing` and `is_target` appear if they hold anything.

    >>> table = {"id": ["007", "7"], "JD": [2460000.5] * 2, "mag": [14.2, 99], "err": [0.01, 99]}
    >>> for row in read(table).select("star", "epoch", "mag", "problem").rows():
    ...     print(row)
    ('007', 60000.0, 14.2, None)
    ('7', 60000.0, None, 'the magnitude is a placeholder, such as 99')
    """
    options = ReadOptions(field, band, telescope, columns or {}, table, encoding)
    rows = load(source, replace(options, aperture=aperture, name_pattern=name_pattern, log=log))
    optional = [name for name in _OPTIONAL if rows[name].count()]
    optional += ["is_target"] if rows["is_target"].any() else []
    measured = pl.when(pl.col("problem").is_null()).then(pl.col("mag", "err"))
    return rows.select(
        "star", "telescope", "epoch", measured, "field", "band", *optional, "problem"
    )


def load(sources: Any, options: ReadOptions) -> pl.DataFrame:
    """All rows of all sources as `SCHEMA` and `file`, with repeats marked across them."""
    found = expand(sources)
    parts = [
        rows.with_columns(file=pl.lit(source.name))
        for source in found
        for rows in _standard_rows(source, options)
    ]
    if not parts:
        raise PyticsError(f"There are no rows in {listed(source.name for source in found)}.")
    return mark_repeats(pl.concat(parts))


def batches(source: Source, options: ReadOptions) -> Iterator[pl.DataFrame]:
    """The rows of one source as `SCHEMA`, a batch at a time, with repeats marked in each."""
    empty = True
    for rows in _standard_rows(source, options):
        empty = False
        yield mark_repeats(rows)
    if empty:
        warn(f"There are no rows in {source.name!r}.")


def _standard_rows(source: Source, options: ReadOptions) -> Iterator[pl.DataFrame]:
    with blaming(source):
        table = one_row_a_measurement(open_table(source, options.hints), options.columns)
        columns = measurement_columns(table.names, options.columns)
        if "field" not in {*columns, *options.columns, *options.names}:
            _check_one_field(table, columns)
        rename, clock = Renamer(options.names), None
        for cells in chosen_cells(source.name, table, columns):
            decimal_comma = has_decimal_commas(cells)
            if clock is None:
                clock = Clock.of(cells["epoch"], decimal_comma)
                if clock.doubt:
                    warn(f"{source.name}: {clock.doubt}")
            epochs = clock.mjd(cells["epoch"], decimal_comma, cells.get("day"))
            rows = _with_magnitudes(parse(cells, decimal_comma).with_columns(epoch=epochs))
            if "time_scale" not in rows:
                rows = rows.with_columns(time_scale=pl.lit(scale_in(columns["epoch"]), pl.String))
            rows = mark_problems(_without_placeholders(rename(rows)), cells, MEASUREMENT_RULES)
            yield _as_schema(rows)


def _check_one_field(table: Table, columns: Mapping[str, str]) -> None:
    """A column that changes between images but never within one probably names the field."""
    name, epoch = possible_field(table.names, columns), columns["epoch"]
    if name is None:
        return
    for chunk in islice(table.chunks([name, epoch]), 1):
        rows = chunk.drop_nulls([name, epoch])
        per_image = rows[[name, epoch]].n_unique() == rows[epoch].n_unique() < rows.height
        if per_image and rows[name].n_unique() > 1:
            raise PyticsError(
                f"The column {name!r} seems to name several fields. Keep them apart with "
                f"--column field={name}, or take them as one with --field NAME."
            )


def _with_magnitudes(rows: pl.DataFrame) -> pl.DataFrame:
    """mag = -2.5 log10(flux / exposure time), where the table has fluxes."""
    if "exptime" in rows and ("flux" not in rows or not rows["exptime"].is_finite().any()):
        rows = rows.drop("exptime")
    if "flux" not in rows:
        return rows
    flux = pl.col("flux")
    rate = flux / pl.col("exptime") if "exptime" in rows else flux
    return rows.with_columns(
        mag=-2.5 * rate.log10(), err=2.5 / math.log(10) * pl.col("flux_err") / flux
    )


def _without_placeholders(rows: pl.DataFrame) -> pl.DataFrame:
    cleaned = [
        pl.when(pl.col(name).is_between(0, 99, closed="none")).then(name)
        for name in ("airmass", "seeing")
        if name in rows
    ]
    if "is_target" in rows:  # The AGN Variability Archive calls every unidentified star -1.
        cleaned.append(pl.when(pl.col("is_target") | (pl.col("star") != "-1")).then("star"))
    return rows.with_columns(cleaned) if cleaned else rows


def _as_schema(rows: pl.DataFrame) -> pl.DataFrame:
    columns = {
        name: pl.col(name) if name in rows else pl.lit(_WHEN_ABSENT.get(name), dtype)
        for name, dtype in SCHEMA.items()
    }
    if "camera" in rows:
        parts = [name for name in ("telescope", "camera") if name in rows]
        columns["telescope"] = pl.concat_str(parts, separator="-")
    return rows.select(**columns)
