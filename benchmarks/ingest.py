"""Ingesting a clean, simulated CSV of five million rows, against DuckDB loading it into a table."""

import statistics
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from measure import seconds

import pytics_sql as pt
from pytics_sql._simulate import Scenario, simulate


def load(csv: Path, database: Path) -> None:
    with duckdb.connect(database) as connection:
        connection.execute("create table t as from read_csv($csv)", {"csv": str(csv)})


def ingest(csv: Path, database: Path) -> None:
    with pt.Warehouse(database) as warehouse:
        warehouse.ingest(csv, target="AGN")


def lap(csv: Path) -> tuple[float, float]:
    with TemporaryDirectory() as folder:
        theirs = seconds(lambda: load(csv, Path(folder) / "plain.duckdb"))
        return theirs, seconds(lambda: ingest(csv, Path(folder) / "agn.duckdb"))


if __name__ == "__main__":
    rows = simulate(Scenario(bands=("up", "gp", "rp", "ip"), stars=500, images=2750)).photometry
    with TemporaryDirectory() as scratch:
        csv = Path(scratch) / "photometry.csv"
        rows.write_csv(csv)
        theirs, ours = map(statistics.median, zip(*(lap(csv) for _ in range(3)), strict=True))
    print(f"{rows.height} rows: DuckDB {theirs:.1f} s, ingest {ours:.1f} s, {ours / theirs:.1f}x")
