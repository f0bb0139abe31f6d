"""The epoch half-step of the pooled noise model: empirical Bayes in place of maximum likelihood.

A handful of stars cannot measure one image's scatter, but all the images together can measure how
that scatter is distributed. Each image then takes the posterior mean under that distribution.
"""

import numpy as np
import polars as pl

from pytics_sql._solver.arx import Fit
from pytics_sql._solver.codes import Vector, per_group, per_row
from pytics_sql._solver.groups import Groups

_GRID = np.append(0, np.geomspace(5e-4, 1, 24)) ** 2  # the variances that an image may have
_EM_STEPS = 30  # stopping early keeps the prior smooth; at convergence it is a few spikes


def pooled_step(groups: Groups, fit: Fit) -> Fit:
    """The posterior mean and spread of each group's mean and extra variance."""
    rows = groups.rows.select(
        groups.key, v=groups.variance, r=groups.value - per_row(fit.mean, groups.key)
    )
    weight, first, second, log_det = _grid_sums(rows, groups.key)
    shift = first / weight
    badness = second - first * shift + log_det + np.log(weight)  # -2 ln of the REML likelihood
    posterior = _posterior(np.exp(-0.5 * (badness - badness.min(axis=0))))

    def expected(values: Vector) -> Vector:
        return np.asarray(np.sum(posterior * values, axis=0))

    grid = _GRID[:, None]
    mean, variance = expected(shift), expected(grid)
    return Fit(
        fit.mean + mean,
        variance,
        np.sqrt(expected(1 / weight + (shift - mean) ** 2)),
        # A posterior that sits on one grid point is still uncertain by the grid's spacing.
        np.sqrt(expected((grid - variance) ** 2) + (0.2 * (variance + _GRID[1])) ** 2),
    )


def _grid_sums(rows: pl.LazyFrame, key: str) -> Vector:
    """Sums of w, w r, w r^2 and ln(1 / w), each shaped (grid point, group)."""
    rows = rows.collect(engine="in-memory").lazy()
    w, wr = pl.col("w"), pl.col("wr")
    sums = {"w": w.sum(), "wr": wr.sum(), "wr2": (wr * pl.col("r")).sum(), "ln": -w.log().sum()}
    weighted = (rows.with_columns(w=1 / (pl.col("v") + extra)) for extra in _GRID)
    return np.stack(
        [per_group(each.with_columns(wr=w * pl.col("r")), key, **sums) for each in weighted], axis=1
    )


def _posterior(likelihood: Vector) -> Vector:
    """Each group's probabilities over the grid, under a prior fitted to all groups by EM."""
    prior = np.full(_GRID.size, 1 / _GRID.size)
    for _ in range(_EM_STEPS):
        evidence = np.einsum("k,kn", prior, likelihood)
        prior = prior * np.einsum("kn,n", likelihood, 1 / evidence) / evidence.size
    joint = prior[:, None] * likelihood
    return np.asarray(joint / joint.sum(axis=0))
