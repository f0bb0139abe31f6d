"""The cost of `pt.calibrate` on the simulated reference campaign, and how it grows."""

import argparse
import contextlib
import io
import statistics
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from measure import CAMPAIGN, in_own_process, plain_pass, seconds

import pytics_sql as pt
from pytics_sql._simulate import Scenario, simulate


def cost() -> float:
    """Print the costs in plain passes, and return the time to a lightcurve."""
    rows = pl.read_parquet(CAMPAIGN)
    jobs = {
        "calibrate": lambda: pt.calibrate(rows, "AGN"),
        "calibrate, then .lightcurves": lambda: pt.calibrate(rows, "AGN").lightcurves,
        "calibrate with pooled noise": lambda: pt.calibrate(rows, "AGN", noise="pooled"),
    }
    jobs["calibrate, then .lightcurves"]()
    # The unit is timed between the jobs, so that a busy machine slows both alike.
    laps = [[plain_pass(rows), *map(seconds, jobs.values())] for _ in range(9)]
    unit, *times = map(statistics.median, zip(*laps, strict=True))
    print(f"one plain pass: {1000 * unit:.2f} ms")
    for name, time in zip(jobs, times, strict=True):
        print(f"{name}: {time:.2f} s, {time / unit:.0f} plain passes, {time / times[0]:.1f}x")
    print(f"peak memory: {in_own_process(_solve, CAMPAIGN)[1]:.0f} MB")
    return times[1]


def _solve(path: Path) -> float:
    rows = pl.read_parquet(path)
    return seconds(lambda: pt.calibrate(rows, "AGN", stars="all").lightcurves, 3)


def growth() -> None:
    base = Scenario(stars=100, images=1300, telescopes=10, colour_terms=True)
    scenarios = {"x1": base, "x10 images": replace(base, images=13000)}
    scenarios["x10 stars"] = replace(base, stars=1000)
    with TemporaryDirectory() as folder:
        path, measured = Path(folder) / "rows.parquet", {}
        for name, scenario in scenarios.items():
            simulate(scenario).photometry.write_parquet(path)
            time, peak = measured[name] = in_own_process(_solve, path)
            first_time, first_peak = measured["x1"]
            print(f"{name}: {time:.2f} s ({time / first_time:.1f}x)", end=", ")
            print(f"{peak:.0f} MB ({peak / first_peak:.1f}x)")


def authors(checkout: Path) -> float:
    """The time that the authors' package takes over the same comparison stars."""
    sys.path.insert(0, str(checkout))
    from PyTICS.filter import Filter

    rows = pl.read_parquet(CAMPAIGN).filter(pl.col("star") != "AGN")
    rows = rows.select("epoch", pl.lit("B"), pl.col("star").cast(int), "mag", "err", "telescope")
    arrays = [column.to_numpy() for column in rows]
    with contextlib.redirect_stdout(io.StringIO()):
        return seconds(lambda: Filter("B", verbose=False).CorrUpdate_New(arrays, "B"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pytics", type=Path, help="a checkout of the authors' PyTICS to time too")
    checkout = parser.parse_args().pytics
    ours = cost()
    growth()
    if checkout:
        theirs = authors(checkout)
        print(f"the authors' code: {theirs:.0f} s, {theirs / ours:.0f} times ours")
