"""The whole of `run`, and a report on many small fields, in turn with an earlier release."""

import argparse
import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from measure import CAMPAIGN, HERE, Cost, command, compared, in_turn

from pytics_sql._simulate import Scenario, simulate


def whole_run(checkouts: list[Path], folder: Path, turns: int) -> None:
    line = ("run", CAMPAIGN, "--target", "AGN", "--overwrite", "--out")

    def run(checkout: Path) -> Cost:
        return command(checkout, folder, *line, f"run-{checkouts.index(checkout)}")

    def first_run(checkout: Path) -> Cost:
        shutil.rmtree(folder / "cache", ignore_errors=True)
        return run(checkout)

    for checkout in checkouts:
        run(checkout)  # which compiles the code
    for name, job in {"run on campaign.parquet": run, "with an empty cache": first_run}.items():
        print(f"{name}:", compared(*in_turn(turns, *(partial(job, each) for each in checkouts))))


def small_fields(checkouts: list[Path], folder: Path, fields: int) -> None:
    scenarios = (Scenario(n, f"agn{n:02}", ("up", "gp", "rp"), 6, 12, 3) for n in range(fields))
    pl.concat(simulate(each).photometry for each in scenarios).write_parquet(folder / "all.parquet")
    jobs = []
    for n, checkout in enumerate(checkouts):
        command(checkout, folder, "ingest", f"{n}.duckdb", "all.parquet", "--target", "AGN")
        command(checkout, folder, "calibrate", f"{n}.duckdb")
        jobs.append(partial(command, checkout, folder, "report", f"{n}.duckdb", "--out", str(n)))
    print(f"report on {fields} simulated fields in three bands:", compared(*in_turn(3, *jobs)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="a checkout of the release to compare with")
    parser.add_argument("--turns", type=int, default=6)
    parser.add_argument("--fields", type=int, default=36)
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        whole_run([HERE, options.earlier], Path(scratch), options.turns)
        small_fields([HERE, options.earlier], Path(scratch), options.fields)
