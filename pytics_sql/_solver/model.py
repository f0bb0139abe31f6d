"""The parameters of a calibration.

The model is `mag = star mean + telescope offset + image offset`, with a variance that is the
quoted one plus an extra term for the star, the telescope and the image (Eqs. 2 and 3).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from pytics_sql._solver.arx import Fit
from pytics_sql._solver.codes import Vector, weighted_mean
from pytics_sql._solver.colour_terms import ColourTerms
from pytics_sql._solver.design import Design
from pytics_sql._solver.patterns import Patterns
from pytics_sql._solver.surfaces import Surfaces


@dataclass(frozen=True)
class Adaptation:
    """What the adaptive model has beyond the others."""

    patterns: Patterns
    surfaces: Surfaces
    scale: float  # on the quoted variances
    weights: pl.Series  # of the ensemble's measurements, in order of image and star

    @property
    def spread(self) -> Vector:
        """The rms of each image's surface over position."""
        terms = self.surfaces.coefficients[:, self.patterns.is_positional]
        return np.asarray(np.linalg.norm(terms, axis=1))


@dataclass(frozen=True)
class Model:
    image: Fit
    telescope: Fit
    star: Fit
    cell: Fit  # each star's mean on each telescope; its `variance` is that of the mean
    colour: ColourTerms | None
    adaptation: Adaptation | None = None

    @property
    def _fits(self) -> tuple[Fit, ...]:
        return self.image, self.telescope, self.star, self.cell

    def values(self) -> Vector:
        slopes = [self.colour.slope] if self.colour else []
        return np.concatenate([v for fit in self._fits for v in (fit.mean, fit.variance)] + slopes)

    def uncertainties(self) -> Vector:
        slopes = [self.colour.slope_err] if self.colour else []
        errors = [v for fit in self._fits for v in (fit.mean_err, fit.variance_err)]
        return np.concatenate(errors + slopes)

    def with_values(self, values: Vector) -> Self:
        """The inverse of `values`."""
        ends = np.cumsum(np.repeat([fit.mean.size for fit in self._fits], 2))
        parts = iter(np.split(values, ends))
        image, telescope, star, cell = (
            fit._replace(mean=next(parts), variance=np.maximum(next(parts), 0))
            for fit in self._fits
        )
        colour = replace(self.colour, slope=next(parts)) if self.colour else None
        return type(self)(image, telescope, star, cell, colour)

    def cell_offset(self, design: Design) -> Vector:
        """What each cell's telescope adds to its star's magnitude."""
        colour_term = self.colour.per_cell(design) if self.colour else 0
        return self.telescope.mean[design.cell_telescope] + colour_term

    def cell_variance(self, design: Design) -> Vector:
        """The extra variances of each cell's star and telescope."""
        return self.star.variance[design.cell_star] + self.telescope.variance[design.cell_telescope]

    def centred(self, design: Design) -> Self:
        """With zero weighted mean in each telescope's image offsets, and in the telescopes' own."""
        image, telescope, star = self.image, self.telescope, self.star
        level = weighted_mean(image.mean, image.mean_err**-2, design.image_telescope)
        overall = np.average(telescope.mean + level, weights=telescope.mean_err**-2)
        return replace(
            self,
            image=image._replace(mean=image.mean - level[design.image_telescope]),
            telescope=telescope._replace(mean=telescope.mean + level - overall),
            star=star._replace(mean=star.mean + overall),
        )
