"""The adaptive model's noise: pooled variances, a scale on the quoted errors, and wild points."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from pytics_sql._solver.arx import Fit
from pytics_sql._solver.codes import Codes, Vector, per_group, per_row, total
from pytics_sql._solver.pooled import posterior

_GRID = np.append(0, np.geomspace(3e-4, 1, 48)) ** 2  # the variances that a star or image may have
_SPACING = np.log(_GRID[2] / _GRID[1])
_WILD_WIDTH = 5.0  # of the Cauchy distribution from which wild points come, in errors
_WILD_SHARES = 1e-3, 0.1
# A scale below 1 would let a few stars that happen to be steady shrink the target's errors.
_SCALES = 1.0, 100.0
_PSEUDO_COUNT = 0.003


@dataclass(frozen=True)
class Scatter:
    """A measurement's variance is `scale * var` plus those of its image, star and telescope."""

    image: Fit
    star: Fit
    telescope: Fit
    image_telescope: Codes
    scale: float = 1.0
    wild_share: float = 0.01

    @property
    def variance(self) -> pl.Expr:
        of_image = self.image.variance + self.telescope.variance[self.image_telescope]
        extra = per_row(of_image, "image") + per_row(self.star.variance, "star")
        return self.scale * pl.col("var") + extra

    def inlier(self, pull2: pl.Expr) -> pl.Expr:
        """The chance that a point with this squared pull is Gaussian, and not wild."""
        gaussian = (1 - self.wild_share) / np.sqrt(2 * np.pi) * (-0.5 * pull2).exp()
        wild = self.wild_share * _WILD_WIDTH / np.pi / (_WILD_WIDTH**2 + pull2)
        return gaussian / (gaussian + wild)

    def step(self, rows: pl.DataFrame, pace: float) -> Self:
        """Refit each part in turn, going `pace` of the way.

        Each row has a `weight`, its squared residual as `square`, and as `count` the share of a
        degree of freedom that the weight and the fit have left it.
        """

        def moved(fit: Fit, variance: Vector) -> Fit:
            return fit._replace(variance=fit.variance + pace * (variance - fit.variance))

        share = float(np.clip(1 - rows["weight"].to_numpy().mean(), *_WILD_SHARES))
        new = replace(self, wild_share=share)
        new = replace(new, image=moved(new.image, new._score(rows, "image").typical()))
        new = replace(new, star=moved(new.star, new._score(rows, "star").typical()))
        if new.telescope.mean.size > 1:  # a lone telescope's scatter is that of its images
            likeliest = new._score(rows, "telescope").likeliest()
            new = replace(new, telescope=moved(new.telescope, likeliest))
        _, expected, found, information = np.sum(new._score(rows, "telescope", pl.col("var")), 1)
        scale = np.clip(new.scale + pace * (found - expected) / information, *_SCALES)
        return replace(new, scale=float(scale))

    def for_errors(self, rows: pl.DataFrame) -> Self:
        """With every uncertainty, and with each image's mean variance in place of its typical one.

        The typical variance makes the better weight. The mean, which allows that an image may be
        worse than its few stars show, makes the honest error bar.
        """
        scores = {key: self._score(rows, key) for key in ("image", "star", "telescope")}
        image, star, telescope = (
            getattr(self, key)._replace(variance_err=np.sqrt(2 / score.information))
            for key, score in scores.items()
        )
        image = image._replace(variance=scores["image"].mean())
        return replace(self, image=image, star=star, telescope=telescope)

    def _score(self, rows: pl.DataFrame, key: str, part: pl.Expr | float = 1) -> "_Score":
        """The sums for a parameter that adds `part` times itself to each variance."""
        w, u, counted = pl.col("w"), pl.col("u"), pl.col("counted")
        terms = {
            "expected": counted,
            "found": counted * w * pl.col("square"),
            "information": counted * u,
        }
        weighted = (
            rows.lazy()
            .with_columns(w=1 / self.variance)
            .with_columns(u=part * w)
            .with_columns(counted=pl.col("count") * u)
        )
        variance = getattr(self, key).variance
        sums = {name: total(term, variance.size) for name, term in terms.items()}
        return _Score(variance, *per_group(weighted, key, **sums))


class _Score(NamedTuple):
    """Each group's sums at its present `variance`. Eq. 8 holds where `found` equals `expected`."""

    variance: Vector
    expected: Vector
    found: Vector
    information: Vector

    def likeliest(self) -> Vector:
        """One step of Fisher scoring."""
        return np.maximum(self.variance + (self.found - self.expected) / self.information, 0)

    def mean(self) -> Vector:
        return np.asarray(np.einsum("kn,k", self._posterior()[0], _GRID))

    def typical(self) -> Vector:
        """The extra variance that gives the geometric mean of the total."""
        chance, totals = self._posterior()
        growth = np.einsum("kn,kn->n", chance, np.log(totals / totals[0]))
        return np.asarray(totals[0] * np.expm1(growth))

    def _posterior(self) -> tuple[Vector, Vector]:
        """The chance of each grid point and the total variance there, shaped (grid point, group).

        A group's likelihood is taken as that of `n` rows with equal errors and the same three sums.
        """
        present, square = self.expected / self.information, self.found / self.information
        totals = np.maximum(present - self.variance, 1e-3 * present) + _GRID[:, None]
        # A likelihood that was narrower than the grid's spacing would snap to its nearest point.
        n = present**2 / np.maximum(1 / self.information, (_SPACING * self.variance) ** 2 / 8)
        return posterior(n * (np.log(totals) + square / totals), _PSEUDO_COUNT), totals
