"""Stream Parquet files and the tables of a DuckDB file."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._formats.table import CHUNK_ROWS, Table, numbered

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def parquet_table(path: Path) -> Table:
    """A Parquet file, read a chunk at a time however large its row groups are."""
    from pyarrow import parquet

    def frames(wanted: list[str]) -> Iterator[pl.DataFrame]:
        with parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**20) as file:
            for batch in file.iter_batches(CHUNK_ROWS, columns=wanted):
                yield pl.DataFrame(batch)

    return Table(parquet.read_schema(path).names, lambda wanted: numbered(frames(wanted)))


def duckdb_tables(path: Path) -> dict[str, Table]:
    """Each table and view, as `name`, or as `schema.name` outside the main schema."""
    with _connect(path) as connection:
        found = connection.sql("show all tables").select("schema, name, column_names").fetchall()
    return {
        name if schema == "main" else f"{schema}.{name}": Table(
            columns, partial(_duckdb_chunks, path, f"{_quoted(schema)}.{_quoted(name)}")
        )
        for schema, name, columns in found
    }


def _duckdb_chunks(path: Path, table: str, wanted: list[str]) -> Iterator[pl.DataFrame]:
    import duckdb

    try:
        with _connect(path) as connection:
            connection.execute("set enable_progress_bar = false")
            rows = connection.sql(f"select {', '.join(map(_quoted, wanted))} from {table}")
            yield from numbered(map(pl.DataFrame, rows.to_arrow_reader(CHUNK_ROWS)))
    except duckdb.Error as error:
        raise PyticsError(f"DuckDB cannot read {table}: {error}") from error


def _connect(path: Path) -> "DuckDBPyConnection":
    import duckdb

    try:
        return duckdb.connect(
            path,
            read_only=True,
            config={"memory_limit": "256MB", "autoinstall_known_extensions": False},
        )
    except duckdb.Error as error:
        raise PyticsError(
            f"DuckDB cannot open it. If it is open elsewhere, close it there. {error}"
        ) from error


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
