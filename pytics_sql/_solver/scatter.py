"""The adaptive model's noise: pooled variances, a scale on the quoted errors, and wild points.

It is learned from rows that have a `weight`, their squared residual as `square`, as `free` the
share of a degree of freedom that the fit has left them, and as `count` that times the weight.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from pytics_sql._solver.arx import Fit
from pytics_sql._solver.codes import Codes, Vector, per_group, per_row, total
from pytics_sql._solver.variances import GRID, Score, posterior

_WILD_WIDTH = 5.0  # of the Cauchy distribution from which wild points come, in errors
_WILD_SHARES = 1e-4, 0.1
_DOUBTFUL = 0.1  # the share of wild stars from which an image may rather be a bad one
_BY_CHANCE = 20  # the most stars that could agree by chance on a bad image
# A scale below 1 would let a few stars that happen to be steady shrink the target's errors.
_SCALES = 1.0, 100.0


@dataclass(frozen=True)
class Scatter:
    """A measurement's variance is `scale * var` plus those of its image, star and telescope."""

    image: Fit
    star: Fit
    telescope: Fit
    image_telescope: Codes
    scale: float = 1.0
    wild_share: float = 0.01

    def variance(self, rows: pl.DataFrame) -> pl.Expr:
        of_image = self.image.variance + self.telescope.variance[self.image_telescope]
        extra = per_row(of_image, rows["image"]) + per_row(self.star.variance, rows["star"])
        return self.scale * pl.col("var") + extra

    def inlier(self, pull2: pl.Expr) -> pl.Expr:
        """The chance that a point with this squared pull is Gaussian, and not wild."""
        gaussian, wild = self._densities(pull2)
        return 1 / (1 + wild / gaussian)

    def _densities(self, pull2: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        share = self.wild_share
        gaussian = (1 - share) / np.sqrt(2 * np.pi) * (-0.5 * pull2).exp()
        return gaussian, share * _WILD_WIDTH / np.pi / (_WILD_WIDTH**2 + pull2)

    def step(self, rows: pl.DataFrame, pace: float) -> Self:
        """Refit each part in turn, going `pace` of the way."""

        def moved(fit: Fit, variance: Vector) -> Fit:
            return fit._replace(variance=fit.variance + pace * (variance - fit.variance))

        share = float(np.clip(1 - rows["weight"].to_numpy().mean(), *_WILD_SHARES))
        new = replace(self, wild_share=share)
        images = new._score(rows, "image")
        new = replace(new, image=moved(new.image, images.typical(new._chances(images, rows))))
        stars = new._score(rows, "star")
        new = replace(new, star=moved(new.star, stars.typical(posterior(stars.badness()))))
        if new.telescope.mean.size > 1:  # a lone telescope's scatter is that of its images
            likeliest = new._score(rows, "telescope").likeliest()
            new = replace(new, telescope=moved(new.telescope, likeliest))
        _, expected, found, information = np.sum(new._score(rows, "telescope", pl.col("var")), 1)
        scale = np.clip(new.scale + pace * (found - expected) / information, *_SCALES)
        return replace(new, scale=float(scale))

    def for_errors(self, rows: pl.DataFrame) -> Self:
        """With uncertainties, and with the posterior's mean variances in place of its typical ones.

        The typical variance makes the better weight. The mean, which allows that an image may be
        worse than its few stars show, makes the honest error bar.
        """

        def final(fit: Fit, score: Score, chances: Vector | None = None) -> Fit:
            variance = fit.variance if chances is None else np.einsum("kn,k", chances, GRID)
            return fit._replace(variance=variance, variance_err=np.sqrt(2 / score.information))

        images, stars = self._score(rows, "image"), self._score(rows, "star")
        return replace(
            self,
            image=final(self.image, images, self._chances(images, rows)),
            star=final(self.star, stars, posterior(stars.badness())),
            telescope=final(self.telescope, self._score(rows, "telescope")),
        )

    def _score(self, rows: pl.DataFrame, key: str, part: pl.Expr | float = 1) -> Score:
        """The sums for a parameter that adds `part` times itself to each variance."""
        w, u, counted, free = map(pl.col, ("w", "u", "counted", "free"))
        # A star that sets its images' offsets shows little of its own scatter. On one image,
        # what it hides turns up in the residuals of the other stars.
        seen = u * free if key == "star" else u
        terms = {
            "expected": counted,
            "found": counted * w * pl.col("square"),
            "information": counted * seen,
        }
        weighted = (
            rows.lazy()
            .with_columns(w=1 / self.variance(rows))
            .with_columns(u=part * w)
            .with_columns(counted=pl.col("count") * u)
        )
        variance = getattr(self, key).variance
        sums = {
            name: total(term, None if key == "star" else variance.size)
            for name, term in terms.items()
        }
        return Score(variance, *per_group(weighted, key, **sums))

    def _chances(self, images: Score, rows: pl.DataFrame) -> Vector:
        """The images' posterior, from a likelihood that is exact where many stars seem wild.

        On a bad image a few stars can agree by chance. Weights alone would then blame the others,
        and give the target a small error. So both accounts are weighed, at every grid point.
        """
        image, badness = rows["image"].to_numpy(), images.badness()
        n_wild = np.bincount(image[rows["weight"].to_numpy() < 0.5], minlength=badness.shape[1])
        n_stars = np.bincount(image)
        doubtful = (n_wild >= _DOUBTFUL * n_stars) & (n_stars - n_wild <= _BY_CHANCE)
        if doubtful.any():
            rows = rows.select("image", "star", "var", "square", "free").filter(doubtful[image])
            others = self.variance(rows) - per_row(self.image.variance, rows["image"])
            grid = pl.LazyFrame({"extra": GRID}).with_row_index("point")
            variance = pl.col("others") + pl.col("extra")
            gaussian, wild = self._densities(pl.col("square") / variance)
            terms = (
                rows.lazy()
                .select("image", "square", "free", others=others)
                .join(grid, how="cross", maintain_order="left_right")
                .select(
                    cell=pl.col("point") * doubtful.size + pl.col("image"),
                    badness=pl.col("free") * (variance.log() - 2 * (gaussian + wild).log()),
                )
            )
            (exact,) = per_group(terms, "cell", badness=total(pl.col("badness")))
            badness[:, doubtful] = exact.reshape(GRID.size, -1)
        return posterior(badness)
