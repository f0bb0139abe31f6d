"""The maximum-likelihood mean and extra variance of every group at once (paper, Section 2.1).

The paper writes its estimators with the goodness g_i = sigma_x^2 / (sigma_x^2 + sigma_i^2), which
makes them 0/0 at sigma_x = 0. Here they are written with w_i = g_i / sigma_x^2, which does not.
With r_i = x_i - mu:

    Eq. 7    sum(w r) = 0              Eq. 9     Var(mu) = 1 / sum(w)
    Eq. 8    sum(w^2 r^2) = sum(w)     Eq. 10    Var(sigma_x^2) = 2 / (2 sum(w^3 r^2) - sum(w^2))

A step is one grouped aggregation, `Sums.of`, and then arithmetic on its result, `Sums.step`.
"""

from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pytics_sql._solver.codes import Codes, Vector, per_group

_TINY = 1e-300  # keeps 0/0 out of a group whose residuals all vanish


class Fit(NamedTuple):
    """Each group's mean and extra variance, with their uncertainties."""

    mean: Vector
    variance: Vector
    mean_err: Vector
    variance_err: Vector

    @classmethod
    def guess(cls, mean: Vector, variance: Vector | float) -> Self:
        zero = np.zeros_like(mean)
        return cls(mean, zero + variance, zero, zero)

    def distance(self, other: Self) -> Vector:
        """How far each group lies from `other`, in units of this fit's uncertainties."""
        return np.maximum(
            np.abs(self.mean - other.mean) / self.mean_err,
            np.abs(self.variance - other.variance) / self.variance_err,
        )

    def take(self, groups: NDArray[Any]) -> Self:
        return type(self)(*(vector[groups] for vector in self))

    def where(self, keep: NDArray[np.bool_], other: Self) -> Self:
        return type(self)(*(np.where(keep, a, b) for a, b in zip(self, other, strict=True)))

    def frame(self, mean: str, mean_err: str) -> pl.DataFrame:
        """The fit as columns, in magnitudes rather than variances."""
        sigma = np.sqrt(self.variance)
        # The usual propagation, err / (2 sigma), diverges at zero: it is capped at sqrt(err).
        sigma_err = self.variance_err / np.maximum(2 * sigma, np.sqrt(self.variance_err))
        return pl.DataFrame(
            {mean: self.mean, mean_err: self.mean_err, "sigma": sigma, "sigma_err": sigma_err}
        )


class Sums(NamedTuple):
    """Each group's sums, named after their terms: `w2r` is sum(w^2 r)."""

    w: Vector
    wr: Vector
    w2: Vector
    w2r: Vector
    w2r2: Vector
    w3r2: Vector
    heaviest: Vector  # the largest w

    @classmethod
    def of(cls, rows: pl.LazyFrame, key: str, absorbed: pl.Expr | None = None) -> Self:
        """From rows with a weight `w` and a residual `r`.

        `absorbed` is the variance of offsets that were fitted to these same rows. They took that
        much scatter out of the residuals, and putting it back gives the restricted (REML) estimate.
        """
        w, wr, w2r2 = pl.col("w"), pl.col("wr"), pl.col("w2r2")
        rows = rows.with_columns(wr=w * pl.col("r")).with_columns(
            w2r2=wr * wr if absorbed is None else wr * wr + w * w * absorbed
        )
        terms = {"w": w, "wr": wr, "w2": w * w, "w2r": w * wr, "w2r2": w2r2, "w3r2": w * w2r2}
        sums = {name: term.sum() for name, term in terms.items()}
        return cls(*per_group(rows, key, **sums, heaviest=w.max()))

    def step(self, fit: Fit) -> Fit:
        """The next estimate, given that the sums were taken at `fit`.

        Newton's method is applied to sum(w) / sum(w^2 r^2) = 1, which is nearly linear in the
        variance. Its step is the Fisher-scoring step over `bend`, which is 1 for equal errors.
        """
        shift = self.wr / self.w
        scoring = (self.shifted(shift).w2r2 - self.w) / self.w2
        typical = self.w / self.w2  # the total variance of the rows that carry the weight
        bend = 2 * typical * (self.w3r2 - self.w2r**2 / self.w) / (self.w2r2 + _TINY) - 1

        # The caps keep a step from leaping over a peak, or from one peak to another.
        lowest, highest = -0.7 / self.heaviest, np.maximum(typical, 2 * scoring)
        step = np.clip(scoring / np.maximum(bend, 0.05), lowest, highest)
        variance = np.maximum(fit.variance + step, 0)

        # On the boundary there is no peak to measure, so the expected curvature stands in.
        observed = 2 * self.w3r2 - self.w2
        curvature = np.where((variance > 0) & (observed > 0), observed, self.w2)
        return Fit(fit.mean + shift, variance, np.sqrt(1 / self.w), np.sqrt(2 / curvature))

    def shifted(self, shift: Vector) -> Self:
        """The sums with `shift` taken from every residual. `w3r2` only keeps its proportion."""
        w2r2 = np.maximum(self.w2r2 - 2 * shift * self.w2r + shift**2 * self.w2, 0)
        return self._replace(
            wr=self.wr - shift * self.w,
            w2r=self.w2r - shift * self.w2,
            w2r2=w2r2,
            w3r2=w2r2 * np.where(self.w2r2 > 0, self.w3r2 / (self.w2r2 + _TINY), self.w2 / self.w),
        )

    def widened(self, variance: Vector) -> Self:
        """The sums with `variance` added to every row's.

        This is exact for equal weights, and otherwise `w` and `w2r2` are right to first order.
        """
        a = 1 / (1 + variance * self.w2 / self.w)
        b = 1 / (1 + variance * self.w3r2 / (self.w2r2 + _TINY))
        factors = (a, a, a**2, a**2, b**2, b**3, 1 / (1 + variance * self.heaviest))
        return type(self)(*(sums * factor for sums, factor in zip(self, factors, strict=True)))

    def merged(self, into: Codes) -> Self:
        """The sums of larger groups."""
        heaviest = np.zeros(into.max() + 1)
        np.maximum.at(heaviest, into, self.heaviest)
        totals = [np.bincount(into, sums).astype(float) for sums in self]
        return type(self)(*totals)._replace(heaviest=heaviest)
