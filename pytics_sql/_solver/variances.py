"""Variances that few rows must measure, pooled under one prior that is fitted to them all."""

from typing import NamedTuple

import numpy as np

from pytics_sql._solver.codes import Vector

GRID = np.append(0, np.geomspace(3e-4, 1, 48)) ** 2  # the values that a variance may have
_SPACING = np.log(GRID[2] / GRID[1])


def posterior(badness: Vector, em_steps: int = 30, at_zero: float = 1) -> Vector:
    """Each group's chances over a grid, under a prior fitted to all groups by EM.

    Both this and `badness`, which is -2 ln(likelihood), are shaped (grid point, group). Stopping
    EM early keeps the prior smooth; at convergence it is a few spikes. It starts flat, but for
    the weight `at_zero`.
    """
    likelihood = np.exp(-0.5 * np.minimum(badness - badness.min(axis=0), 200))
    prior = np.ones(len(likelihood))
    prior[0] = at_zero
    for _ in range(em_steps):
        evidence = np.einsum("k,kn", prior, likelihood)
        prior *= np.einsum("kn,n", likelihood, 1 / evidence)
    joint = prior[:, None] * likelihood
    return np.asarray(joint / joint.sum(axis=0))


def ln_odds(chances: Vector) -> float:
    """How far the data prefer the fitted prior to one that is all at zero."""
    at_zero = chances[0] + 1e-300
    return float(np.sum(np.log(at_zero.mean() / at_zero)))


class Score(NamedTuple):
    """Each group's sums at its present `variance`. Eq. 8 holds where `found` equals `expected`."""

    variance: Vector
    expected: Vector
    found: Vector
    information: Vector

    @property
    def totals(self) -> Vector:
        """The variance of a typical row, shaped (grid point, group)."""
        present = self.expected / self.information
        return np.asarray(np.maximum(present - self.variance, 1e-3 * present) + GRID[:, None])

    def likeliest(self) -> Vector:
        """One step of Fisher scoring."""
        return np.maximum(self.variance + (self.found - self.expected) / self.information, 0)

    def badness(self) -> Vector:
        """-2 ln(likelihood) on the grid, as if of `n` rows with equal errors and the same sums."""
        # A likelihood that was narrower than the grid's spacing would snap to its nearest point.
        blur = np.maximum(1 / self.information, (_SPACING * self.variance) ** 2 / 8)
        n, totals = (self.expected / self.information) ** 2 / blur, self.totals
        return np.asarray(n * (np.log(totals) + self.found / self.information / totals))

    def typical(self, chances: Vector) -> Vector:
        """The extra variance that gives the posterior's geometric mean of the total."""
        totals = self.totals
        growth = np.einsum("kn,kn->n", chances, np.log(totals / totals[0]))
        return np.asarray(totals[0] * np.expm1(growth))
