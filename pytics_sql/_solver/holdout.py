"""A test of the error bars that needs no truth: comparison stars, treated as targets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._solver.solve import Task

SMALL_ENSEMBLE = 50  # stars, below which the check is worth suggesting

_MOST_FOLDS = 10
_VARIABLE = 1.5  # times the median star's spread of pulls
_CLEAR_GAIN = 0.05  # in ln(pull spread)


def held_out_tasks(task: Task, ensemble: Sequence[str]) -> Iterator[Task]:
    """Every ensemble star held out once under each noise model: singly, or a tenth at a time."""
    if len(ensemble) < 3:
        raise PyticsError("Holding a star out needs three comparison stars or more.")
    folds = min(len(ensemble), _MOST_FOLDS)
    rows = task.measurements.filter(pl.col("star").is_in(list(ensemble)))
    for noise in ("paper", "pooled"):
        settings = replace(task.settings, noise=noise, stars="all", min_coverage=0, exclude=())
        for fold in range(folds):
            yield Task(rows, tuple(ensemble[fold::folds]), settings, task.exclusions)


def score(points: pl.DataFrame) -> pl.DataFrame:
    """One row per noise model, from the held-out `noise`, `star`, `telescope`, `mag` and `err`."""
    w, residual, pull = pl.col("err") ** -2, pl.col("residual"), pl.col("pull")
    mean = ((w * pl.col("mag")).sum() / w.sum()).over("noise", "star")
    points = points.with_columns(residual=pl.col("mag") - mean)
    points = points.with_columns(pull=residual / pl.col("err"))
    variables = _variables(points)
    steady = points.join(variables, "star", how="anti")

    by_telescope = steady.group_by("noise", "star", "telescope").agg(
        mean=(w * residual).sum() / w.sum(), n=pl.len()
    )
    splitting = (
        by_telescope.group_by("noise", "star")
        .agg(splitting=pl.col("mean").filter(pl.col("n") >= 5).std())
        .group_by("noise")
        .agg(pl.median("splitting"))
    )
    scores = steady.group_by("noise").agg(
        n_stars=pl.n_unique("star"),
        n_variable=pl.lit(variables.height),
        n_points=pl.len(),
        pull_spread=(pull**2).mean().sqrt(),
        core_spread=1.4826 * pull.abs().median(),
        beyond_4_sigma=(pull.abs() > 4).mean(),
    )
    pooled = pl.col("noise") == "pooled"
    misfit = pl.col("pull_spread").log().abs() + _CLEAR_GAIN * pooled
    return scores.join(splitting, "noise").with_columns(recommended=misfit == misfit.min())


def _variables(points: pl.DataFrame) -> pl.DataFrame:
    """The stars whose pulls stand out under the pooled model, whose errors vary the less."""
    spread = pl.col("spread")
    limit = spread.median().over("noise") * pl.max_horizontal(
        _VARIABLE, 1 + 3 / (2 * pl.col("n")).sqrt()
    )
    return (
        points.group_by("noise", "star")
        .agg(spread=(pl.col("pull") ** 2).mean().sqrt(), n=pl.len())
        .filter(spread > limit, noise="pooled")
        .select("star")
    )


def verdict(checks: pl.DataFrame) -> str:
    """One pair's rows of the `checks` view, in plain words."""
    paper, pooled = (
        checks.row(by_predicate=pl.col("noise") == n, named=True) for n in ("paper", "pooled")
    )
    figures = (
        f"Held-out stars scatter by {paper['pull_spread']:.2f} times their error bars under the "
        f"paper's noise model, and by {pooled['pull_spread']:.2f} times under the pooled one."
    )
    best = pooled if pooled["recommended"] else paper
    advice = (
        "Pooled is the better choice: calibrate with --noise pooled."
        if best is pooled
        else "The paper's model does as well here."
    )
    caveat = " Even its errors are too small for these data." if best["pull_spread"] > 1.3 else ""
    return f"{figures} {advice}{caveat}"
