"""The three half-steps, repeated to convergence (paper, Section 2.2).

The model is `mag = star mean + telescope offset + image offset`, with a variance that is the
quoted one plus an extra term for the star, the telescope and the image (Eqs. 2 and 3).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from pytics_sql._settings import Settings
from pytics_sql._solver.acceleration import Anderson
from pytics_sql._solver.arx import Fit, Groups
from pytics_sql._solver.codes import Vector, per_group, per_row, weighted_mean
from pytics_sql._solver.colour_terms import ColourTerms
from pytics_sql._solver.design import Design
from pytics_sql._solver.pooled import pooled_step

# There is more than one fixed point. Approached from below, a bright star's variance can fall to
# zero and the images then follow that star alone; approached from above, it stays honest.
_START_VARIANCE = 0.03**2
# An image's likelihood can have two peaks. Like the authors' code we want the one that is reached
# from the size of its errors, so its fit restarts there: in the first rounds, while the other
# parameters are far off, and once more when a round moves nothing by more than this.
_RESTART_ROUNDS = 3
_NEARLY_THERE = 0.1
_PATIENCE = 100  # rounds, after which steps are halved in case they are going round in a cycle

MAG, VAR = pl.col("mag"), pl.col("var")


@dataclass(frozen=True)
class Model:
    """Every parameter of the calibration."""

    image: Fit
    telescope: Fit
    star: Fit
    colour: ColourTerms | None

    @property
    def fits(self) -> tuple[Fit, Fit, Fit]:
        return self.image, self.telescope, self.star

    def values(self) -> Vector:
        slopes = [self.colour.slope] if self.colour else []
        return np.concatenate([v for fit in self.fits for v in (fit.mean, fit.variance)] + slopes)

    def uncertainties(self) -> Vector:
        slopes = [self.colour.slope_err] if self.colour else []
        errors = [v for fit in self.fits for v in (fit.mean_err, fit.variance_err)]
        return np.concatenate(errors + slopes)

    def with_values(self, values: Vector) -> Self:
        """The inverse of `values`."""
        parts = iter(np.split(values, np.cumsum([f.mean.size for f in self.fits for _ in "mv"])))
        image, telescope, star = (
            fit._replace(mean=next(parts), variance=np.maximum(next(parts), 0)) for fit in self.fits
        )
        colour = replace(self.colour, slope=next(parts)) if self.colour else None
        return type(self)(image, telescope, star, colour)


class Cells(NamedTuple):
    """Each star's weighted mean on each telescope, after the image offsets, and its weight."""

    mean: Vector
    weight: Vector


def iterate(
    design: Design, settings: Settings, colours: Vector | None = None
) -> tuple[Model, list[float]]:
    """The fitted model, and each round's largest change in units of its uncertainty."""
    model = _start(design, colours)
    pooled = settings.noise == "pooled"
    anderson, changes, looked_again = Anderson(), list[float](), pooled
    for number in range(settings.max_rounds):
        cells = _cells(design, model)
        images = _images(design, model, cells, pooled)
        if pooled:
            image = pooled_step(images, model.image)
        elif number < _RESTART_ROUNDS:
            image = images.step(images.step(images.start()))
        else:
            image = images.step(model.image)
            if not looked_again and changes[-1] < _NEARLY_THERE:
                image, looked_again = images.settle(images.start(), 0.01, known=image), True
        new = _telescopes_and_stars(design, _with_images(design, model, image), cells, pooled)

        before, after, uncertainty = model.values(), new.values(), new.uncertainties()
        changes.append(float(np.max(np.abs(after - before) / uncertainty)))
        if changes[-1] < settings.tolerance:
            break
        if number > _PATIENCE:
            after = (before + after) / 2
        if number >= _RESTART_ROUNDS:  # a variance that has reached zero is left there
            after = anderson.propose(before, after, uncertainty) * (after != 0)
        model = new.with_values(after)
    return _centred(design, new), changes


def _start(design: Design, colours: Vector | None) -> Model:
    """Start from each image's plain mean, so that a constant added to it cannot alter the path."""
    (level,) = per_group(design.by_image, "image", level=MAG.mean())
    n_telescopes, n_stars = design.cell_telescope.max() + 1, design.cell_star.max() + 1
    return Model(
        Fit.guess(level, 0.0),
        Fit.guess(np.zeros(n_telescopes), _START_VARIANCE),
        Fit.guess(np.zeros(n_stars), _START_VARIANCE),
        None if colours is None else ColourTerms.start(colours, n_telescopes),
    )


def _cell_variance(design: Design, model: Model) -> Vector:
    return model.star.variance[design.cell_star] + model.telescope.variance[design.cell_telescope]


def _cells(design: Design, model: Model) -> Cells:
    extra = per_row(model.image.variance, "image") + per_row(_cell_variance(design, model), "cell")
    rows = design.by_star.select(
        "cell", w=1 / (VAR + extra), y=MAG - per_row(model.image.mean, "image")
    )
    w = pl.col("w")
    weight, total = per_group(rows, "cell", weight=w.sum(), total=(w * pl.col("y")).sum())
    return Cells(total / weight, weight)


def _images(design: Design, model: Model, cells: Cells, pooled: bool) -> Groups:
    """Half-step 1: by image, about each star's mean on that telescope."""
    variance = _cell_variance(design, model) + (0 if pooled else 1 / cells.weight)
    return Groups(
        design.by_image, "image", MAG - per_row(cells.mean, "cell"), VAR + per_row(variance, "cell")
    )


def _with_images(design: Design, model: Model, image: Fit) -> Model:
    """Take the new image offsets, less any shift that is common to a telescope."""
    telescope = design.image_telescope
    drift = weighted_mean(image.mean - model.image.mean, image.mean_err**-2, telescope)
    return replace(model, image=image._replace(mean=image.mean - drift[telescope]))


def _telescopes_and_stars(design: Design, model: Model, cells: Cells, pooled: bool) -> Model:
    """Half-steps 2 and 3, after the colour half-step if there is one."""
    image, telescope, star, colour = model.image, model.telescope, model.star, model.colour
    of_star, of_telescope = design.cell_star, design.cell_telescope

    def shifts() -> Vector:
        return telescope.mean[of_telescope] + (colour.per_cell(design) if colour else 0)

    def star_means() -> Vector:
        return weighted_mean(cells.mean - shifts(), cells.weight, of_star)

    def groups(rows: pl.LazyFrame, key: str, offset: Vector, variance: Vector) -> Groups:
        """Rows less the image's offset and the cell's, with the variance of both added.

        The paper's model adds the variance of the image's offset to that of a residual. The
        pooled model knows that fitting the offset took it away.
        """
        fitted = image.mean_err**2
        return Groups(
            rows,
            key,
            MAG - per_row(image.mean, "image") - per_row(offset, "cell"),
            VAR
            + per_row(image.variance + fitted * (not pooled), "image")
            + per_row(variance, "cell"),
            absorbed=per_row(fitted, "image") if pooled else None,
        )

    if colour:
        colour = colour.step(design, cells.mean - shifts() - star_means()[of_star], cells.weight)
    star = star._replace(mean=star_means())

    # Half-step 2: by telescope, about each star's mean.
    offset = star.mean[of_star] + shifts() - telescope.mean[of_telescope]
    variance = star.variance + (0 if pooled else 1 / np.bincount(of_star, cells.weight))
    stepped = groups(design.by_image, "telescope", offset, variance[of_star]).step(telescope)
    drift = np.average(stepped.mean - telescope.mean, weights=stepped.mean_err**-2)
    telescope = stepped._replace(mean=stepped.mean - drift)

    # Half-step 3: by star, after every offset.
    variance = telescope.variance + (0 if pooled else telescope.mean_err**2)
    star = groups(design.by_star, "star", shifts(), variance[of_telescope]).step(star)
    return Model(image, telescope, star, colour)


def _centred(design: Design, model: Model) -> Model:
    """Give the image offsets of each telescope, then the telescope offsets, zero weighted mean."""
    image, telescope, star = model.fits
    level = weighted_mean(image.mean, image.mean_err**-2, design.image_telescope)
    overall = np.average(telescope.mean + level, weights=telescope.mean_err**-2)
    return replace(
        model,
        image=image._replace(mean=image.mean - level[design.image_telescope]),
        telescope=telescope._replace(mean=telescope.mean + level - overall),
        star=star._replace(mean=star.mean + overall),
    )
