"""A whole monitoring programme, simulated: 32 fields, 7 bands, 150 stars and 1300 images."""

import argparse
import statistics
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from measure import in_own_process, seconds

import pytics_sql as pt
from pytics_sql._simulate import Scenario, simulate

BANDS = ("up", "B", "gp", "V", "rp", "ip", "zs")


def write_fields(folder: Path, count: int) -> pl.DataFrame:
    """Write one Parquet file for each field, and return the first field's last night, held back."""
    for seed in reversed(range(count)):
        scenario = Scenario(seed, f"agn{seed:02}", BANDS, 150, 1300, 10, colour_terms=True)
        rows = simulate(scenario).photometry
        last_night = (pl.col("epoch") > pl.max("epoch") - 0.1) & (seed == 0)
        rows.filter(~last_night).write_parquet(folder / f"{scenario.field}.parquet")
    return rows.filter(last_night)


def ingest(folder: Path) -> float:
    with pt.Warehouse(folder / "agn.duckdb") as warehouse:
        return seconds(lambda: warehouse.ingest(folder / "*.parquet", target="AGN"))


def calibrate(folder: Path) -> float:
    with pt.Warehouse(folder / "agn.duckdb") as warehouse:
        return seconds(warehouse.calibrate)


def single_solves(folder: Path) -> list[float]:
    """The time of `pt.calibrate` on one band of each field, with the rows already in memory."""
    times = []
    for number, path in enumerate(sorted(folder.glob("*.parquet"))):
        rows = pl.read_parquet(path).filter(band=BANDS[number % len(BANDS)])
        times.append(seconds(lambda rows=rows: pt.calibrate(rows, "AGN")))
    return times


def main(folder: Path, fields: int) -> None:
    new_night = write_fields(folder, fields)
    time, peak = in_own_process(ingest, folder)
    print(f"ingest: {time:.0f} s, {peak:.0f} MB")

    singles = single_solves(folder)
    time, peak = in_own_process(calibrate, folder)
    single, pairs = statistics.mean(singles + single_solves(folder)), fields * len(BANDS)
    print(f"one solve: {single:.2f} s")
    print(f"calibrate: {time:.0f} s, {time / single / pairs:.2f} of {pairs} solves, {peak:.0f} MB")

    with pt.Warehouse(folder / "agn.duckdb") as warehouse:
        print("rows:", warehouse.sql("select count(*) from measurements").item())
        print(warehouse.sql("select calibration, count(*) from status group by all").rows())
        query = "from lightcurves where field = $field"
        time = seconds(lambda: warehouse.sql(query, field=f"agn{fields // 2:02}"), 5)
        print(f"one field's lightcurves: {time:.2f} s, {time / single:.2f} of a solve")
        warehouse.ingest(new_night)
        solved = warehouse.calibrate()
        print(f"after one new night: {solved.height} pairs solved, in {set(solved['field'])}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=32)
    with TemporaryDirectory() as scratch:
        main(Path(scratch), parser.parse_args().fields)
