"""The whole of `run`, and a report on many small fields, in turn with an earlier release."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from measure import CAMPAIGN

from pytics_sql._simulate import Scenario, simulate

HERE = Path(__file__).parents[1]


def command(checkout: Path, folder: Path, *arguments: object) -> tuple[float, float]:
    """The wall time and the peak memory (MB) of one command, with that checkout's code."""
    line = [sys.executable, "-m", "pytics_sql", *map(str, arguments)]
    settings = {"PYTHONPATH": str(checkout.resolve()), "XDG_CACHE_HOME": str(folder / "cache")}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    started = time.perf_counter()
    process = subprocess.Popen(line, cwd=folder, env=os.environ | settings, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"This failed in {checkout}: pytics-sql {' '.join(line[3:])}")
    return time.perf_counter() - started, usage.ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )


def compare(name: str, earlier: list[tuple[float, float]], now: list[tuple[float, float]]) -> None:
    (old_time, old_peak), (new_time, new_peak) = (
        map(statistics.median, zip(*turns, strict=True)) for turns in (earlier, now)
    )
    print(
        f"{name}: {new_time:.1f} s against {old_time:.1f} s ({new_time / old_time:.3f}), "
        f"{new_peak:.0f} MB against {old_peak:.0f} MB"
    )


def whole_run(checkouts: list[Path], folder: Path, turns: int) -> None:
    line = ("run", CAMPAIGN, "--target", "AGN", "--out")
    costs = [
        [command(each, folder, *line, f"run-{turn}-{n}") for n, each in enumerate(checkouts)]
        for turn in range(turns + 1)
    ]
    compare("run on campaign.parquet", *zip(*costs[1:], strict=True))
    compare("the first run ever, with an empty cache", *zip(*costs[:1], strict=True))


def small_fields(checkouts: list[Path], folder: Path, fields: int) -> None:
    scenarios = (Scenario(n, f"agn{n:02}", ("up", "gp", "rp"), 6, 12, 3) for n in range(fields))
    pl.concat(simulate(each).photometry for each in scenarios).write_parquet(folder / "all.parquet")
    costs = []
    for n, checkout in enumerate(checkouts):
        command(checkout, folder, "ingest", f"{n}.duckdb", "all.parquet", "--target", "AGN")
        command(checkout, folder, "calibrate", f"{n}.duckdb")
        costs.append([command(checkout, folder, "report", f"{n}.duckdb", "--out", f"report-{n}")])
    compare(f"report on {fields} simulated fields in three bands", *costs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="a checkout of the release to compare with")
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--fields", type=int, default=36)
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        whole_run([options.earlier, HERE], Path(scratch), options.turns)
        small_fields([options.earlier, HERE], Path(scratch), options.fields)
