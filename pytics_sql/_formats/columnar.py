"""Stream Parquet files and the tables of a DuckDB file."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.locks import connect_to_read
from pytics_sql._formats.table import CHUNK_ROWS, Table, numbered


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
    with connect_to_read(path) as connection:
        tables = connection.sql("show all tables").filter("database = current_database()")
        found = tables.select("schema, name, column_names").fetchall()
    return {
        name if schema == "main" else f"{schema}.{name}": Table(
            columns, partial(_duckdb_chunks, path, f"{_quoted(schema)}.{_quoted(name)}")
        )
        for schema, name, columns in found
    }


def _duckdb_chunks(path: Path, table: str, wanted: list[str]) -> Iterator[pl.DataFrame]:
    import duckdb

    try:
        with connect_to_read(path) as connection:
            connection.execute("set enable_progress_bar = false")
            rows = connection.sql(f"select {', '.join(map(_quoted, wanted))} from {table}")
            yield from numbered(map(pl.DataFrame, rows.to_arrow_reader(CHUNK_ROWS)))
    except duckdb.Error as error:
        raise PyticsError(f"DuckDB cannot read {table}: {error}") from error


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
