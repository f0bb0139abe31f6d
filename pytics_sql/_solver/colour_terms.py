"""The colour half-step: a slope in star colour for each telescope, inside the iteration."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pytics_sql._solver.codes import Vector, weighted_mean
from pytics_sql._solver.design import Design


@dataclass(frozen=True)
class ColourTerms:
    """A star's magnitude on a telescope is shifted by `slope[telescope] * colour[star]`."""

    slope: Vector
    slope_err: Vector
    colour: Vector  # about the mean of the measured colours
    measured: Vector  # 1 for a star with a measured colour, 0 for one whose colour is inferred

    @classmethod
    def start(cls, colour: Vector, n_telescopes: int) -> Self:
        """No slopes yet. `colour` is NaN where it is not known."""
        known = np.isfinite(colour)
        centred = np.where(known, colour - np.mean(colour[known]), 0)
        return cls(np.zeros(n_telescopes), np.ones(n_telescopes), centred, known.astype(float))

    def per_cell(self, design: Design) -> Vector:
        return self.slope[design.cell_telescope] * self.colour[design.cell_star]

    def step(self, design: Design, residual: Vector, weight: Vector) -> Self:
        """Refit to each cell's mean residual, from which the present terms have been taken."""
        star, telescope = design.cell_star, design.cell_telescope

        # The prior only matters for a telescope that saw no range of colour: no slope is 1.
        w = weight * self.measured[star] + 1e-12
        x = self.colour[star] - weighted_mean(self.colour[star], w, telescope)[telescope]
        precision = np.bincount(telescope, w * x * x) + 1
        slope = self.slope + (np.bincount(telescope, w * x * residual) - self.slope) / precision
        slope -= np.average(slope, weights=precision)  # a common slope belongs to the star means

        # A star with no colour shows it by how it splits between telescopes. Its prior is the
        # spread of the measured colours.
        prior = 1 / np.average(self.colour**2 + 1e-12, weights=self.measured)
        x = slope[telescope] - weighted_mean(slope[telescope], weight, star)[star]
        splitting = residual + self.per_cell(design)
        inferred = np.bincount(star, weight * x * splitting) / (
            np.bincount(star, weight * x * x) + prior
        )
        colour = np.where(self.measured, self.colour, inferred)
        return replace(self, slope=slope, slope_err=precision**-0.5, colour=colour)
