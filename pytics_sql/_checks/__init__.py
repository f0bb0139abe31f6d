"""What must be said about a calibration: frames in, findings out."""

from collections.abc import Iterator

import polars as pl

from pytics_sql._base.errors import listed
from pytics_sql._base.pairs import Pair
from pytics_sql._checks.finding import Finding
from pytics_sql._solver.solve import Solution, Task

__all__ = ["Finding", "examine", "examine_field", "screen"]


def _twin_images(epochs: pl.DataFrame) -> int:
    """The images within seconds of the last, if their offsets agree better than noise allows."""
    gap, step = (pl.col(name).diff().over("telescope").abs() for name in ("epoch", "offset_mag"))
    close = epochs.sort("epoch").select((step / pl.col("offset_err")).filter(gap < 6e-5))
    steps = close.to_series().drop_nulls()
    return steps.len() if (steps < 0.05).sum() > steps.len() / 2 else 0


def examine(pair: Pair, task: Task | pl.DataFrame, solution: Solution) -> Iterator[Finding]:
    """Say what a user must know before trusting a solution."""
    if not solution.converged:
        yield Finding(
            "not_converged",
            "warning",
            None,
            f"The calibration of {pair} did not converge in {solution.rounds.height} rounds: the "
            f"last moved a parameter by {solution.rounds['change'][-1]:.2g} of its uncertainty. "
            "Raise --max-rounds, or use more comparison stars.",
        )
    if not solution.stars["is_target"].any():
        yield Finding(
            "no_target",
            "warning",
            None,
            f"No target was measured in {pair}, so it has no lightcurve.",
        )
    if twins := _twin_images(solution.epochs):
        yield Finding(
            "repeated_images",
            "warning",
            None,
            f"In {pair}, {twins} images seem to be counted twice, with their times rounded in "
            "different ways. Leave one of the files out, or take it out with `remove --file`.",
        )
    apart = solution.telescopes.filter(pl.col("flag") == "no_shared_stars")["telescope"]
    if not apart.is_empty():
        yield Finding(
            "no_shared_stars",
            "warning",
            None,
            f"In {pair}, telescope {listed(apart)} shares no ensemble star with the rest, so its "
            "points are flagged and have no magnitude. Check that its star ids match the others, "
            "or widen the ensemble with --stars all and a lower --min-coverage.",
        )


def screen(measurements: pl.DataFrame) -> pl.DataFrame:
    """The measurements to leave out of a solution, each with its `flag`."""
    keys = measurements.select("star", "telescope", "epoch", "frame")
    return keys.with_columns(flag=pl.lit("placeholder")).clear()


def examine_field(field: str, coverage: pl.DataFrame) -> Iterator[tuple[str, Finding]]:
    """What only a look across a field's bands shows, with the band that each finding is about."""
    yield from ()
