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
from pytics_sql._base.settings import Noise, Settings
from pytics_sql._simulate import Scenario, simulate
from pytics_sql._solver.holdout import MODELS
from pytics_sql._solver.solve import Task, solve


def cost(model: Noise) -> float:
    """Print the cost of a lightcurve in plain passes, and return it in seconds."""
    rows = pl.read_parquet(CAMPAIGN)
    stars = rows.filter(pl.col("star") != "AGN")
    task = Task(rows.with_columns(frame=pl.lit(None, pl.String)), ("AGN",), Settings(noise=model))
    jobs = (lambda: pt.calibrate(rows, "AGN", model=model).lightcurves, lambda: solve(task))
    jobs[0]()
    # The unit is timed between the jobs, so that a busy machine slows both alike.
    laps = [[plain_pass(stars), *map(seconds, jobs)] for _ in range(9)]
    unit, whole, solving = map(statistics.median, zip(*laps, strict=True))
    print(
        f"{model}: {whole:.2f} s, or {whole / unit:.0f} plain passes of {1000 * unit:.2f} ms, of "
        f"which the solve takes {solving / unit:.0f}; "
        f"peak memory {in_own_process(_calibrate, CAMPAIGN, model)[1]:.0f} MB"
    )
    return whole


def _calibrate(path: Path, model: Noise) -> float:
    rows = pl.read_parquet(path)
    return seconds(lambda: pt.calibrate(rows, "AGN", stars="all", model=model).lightcurves, 3)


def growth() -> None:
    """The stars have positions, so that the adaptive model fits all of its terms."""
    base = Scenario(stars=100, images=1300, telescopes=10, colour_terms=True)
    scenarios = {"x1": base, "x10 images": replace(base, images=13000)}
    scenarios["x10 stars"] = replace(base, stars=1000)
    number = pl.col("star").rank("dense")
    positions = {"x": 1000 * (number * 0.7549 % 1), "y": 1000 * (number * 0.5698 % 1)}
    with TemporaryDirectory() as folder:
        path, measured = Path(folder) / "rows.parquet", {}
        for name, scenario in scenarios.items():
            simulate(scenario).photometry.with_columns(**positions).write_parquet(path)
            for model in MODELS:
                time, peak = measured[name, model] = in_own_process(_calibrate, path, model)
                first_time, first_peak = measured["x1", model]
                print(f"{model}, {name}: {time:.2f} s ({time / first_time:.1f}x)", end=", ")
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
    ours = {model: cost(model) for model in MODELS}
    growth()
    if checkout:
        theirs = authors(checkout)
        print(f"the authors' code: {theirs:.0f} s, {theirs / ours['paper']:.0f} times ours")
