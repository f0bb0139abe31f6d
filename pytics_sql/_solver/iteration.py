"""The three half-steps, repeated to convergence (paper, Section 2.2).

A round aggregates the long table twice: by image, for half-step 1, and by cell, which is one star
on one telescope. Half-steps 2 and 3 both merge the cells' sums, by telescope and by star.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from pytics_sql._base.settings import Settings
from pytics_sql._solver.acceleration import Anderson
from pytics_sql._solver.arx import Fit, Sums
from pytics_sql._solver.codes import Vector, per_group, per_row, weighted_mean
from pytics_sql._solver.colour_terms import ColourTerms
from pytics_sql._solver.design import Design
from pytics_sql._solver.groups import Groups
from pytics_sql._solver.model import Model
from pytics_sql._solver.pooled import pooled_step

# There is more than one fixed point. Approached from below, a bright star's variance can fall to
# zero, and the images then follow that star alone. So the variances start high.
_START_VARIANCE = 0.03**2
# An image's likelihood can have two peaks. Like the authors' code we want the one that is reached
# from the size of its errors, so its fit restarts there: in the first rounds, while the other
# parameters are far off, and once more when a round moves nothing by more than _NEARLY_THERE.
_RESTART_ROUNDS = 3
_NEARLY_THERE = 0.1
_PATIENCE = 100  # rounds, after which steps are halved in case they are going round in a cycle

MAG, VAR = pl.col("mag"), pl.col("var")


def iterate(
    design: Design, settings: Settings, colours: Vector | None = None
) -> tuple[Model, list[float]]:
    """The fitted model, and each round's largest change in units of its uncertainty."""
    pooled = settings.noise == "pooled"
    model = _start(design, colours)
    anderson, changes, looked_again = Anderson(), list[float](), False
    for number in range(settings.max_rounds):
        images = _images(design, model, pooled)
        if pooled:
            image = pooled_step(images, model.image)
        elif number < _RESTART_ROUNDS:
            image = images.step(images.step(images.start()))
        else:
            image = images.step(model.image)
            if not looked_again and changes[-1] < _NEARLY_THERE:
                image, looked_again = images.settle(images.start(), 0.01, known=image), True
        new = _telescopes_and_stars(design, _with_images(design, model, image), pooled)

        before, after, uncertainty = model.values(), new.values(), new.uncertainties()
        changes.append(float(np.max(np.abs(after - before) / uncertainty)))
        if changes[-1] < settings.tolerance:
            break
        if number > _PATIENCE:
            after = (before + after) / 2
        if number >= _RESTART_ROUNDS:  # a variance that has reached zero is left there
            after = anderson.propose(before, after, uncertainty) * (after != 0)
        model = new.with_values(after)
    return new.centred(design), changes


def _start(design: Design, colours: Vector | None) -> Model:
    """Start from each image's plain mean, so that a constant added to it cannot alter the path."""
    (level,) = per_group(design.by_image, "image", level=MAG.mean())
    n_telescopes, n_stars = design.cell_telescope.max() + 1, design.cell_star.max() + 1
    model = Model(
        Fit.guess(level, 0.0),
        Fit.guess(np.zeros(n_telescopes), _START_VARIANCE),
        Fit.guess(np.zeros(n_stars), _START_VARIANCE),
        Fit.guess(np.zeros(design.cell_star.size), 0.0),
        None if colours is None else ColourTerms.start(colours, n_telescopes),
    )
    sums = _cell_sums(design, model, pooled=False)
    return replace(model, cell=_cell_fit(sums.wr / sums.w, sums.w))


def _images(design: Design, model: Model, pooled: bool) -> Groups:
    """Half-step 1: by image, about each star's mean on that telescope."""
    variance = model.cell_variance(design) + (0 if pooled else model.cell.variance)
    residual = MAG - per_row(model.cell.mean, "cell")
    return Groups(design.by_image, "image", residual, VAR + per_row(variance, "cell"))


def _with_images(design: Design, model: Model, image: Fit) -> Model:
    """Take the new image offsets, less any shift that is common to a telescope."""
    telescope = design.image_telescope
    drift = weighted_mean(image.mean - model.image.mean, image.mean_err**-2, telescope)
    return replace(model, image=image._replace(mean=image.mean - drift[telescope]))


def _cell_sums(design: Design, model: Model, pooled: bool) -> Sums:
    """The sums of each cell about its last mean, after the image offsets.

    The authors add the variance of an image's offset to that of a residual. The pooled model knows
    that fitting the offset took it away instead.
    """
    image, fitted = model.image, model.image.mean_err**2
    extra = per_row(image.variance if pooled else image.variance + fitted, "image")
    rows = design.by_cell.select(
        "cell",
        w=1 / (VAR + extra + per_row(model.cell_variance(design), "cell")),
        r=MAG - per_row(image.mean, "image") - per_row(model.cell.mean, "cell"),
        image="image",
    )
    return Sums.of(rows, "cell", absorbed=per_row(fitted, "image") if pooled else None)


def _cell_fit(mean: Vector, weight: Vector) -> Fit:
    return Fit(mean, 1 / weight, weight**-0.5, 1 / weight)


def _telescopes_and_stars(design: Design, model: Model, pooled: bool) -> Model:
    """Half-steps 2 and 3, after the colour half-step if there is one."""
    of_star, of_telescope = design.cell_star, design.cell_telescope
    sums, variance = _cell_sums(design, model, pooled), model.cell_variance(design)
    origin = model.cell.mean
    mean = origin + sums.wr / sums.w

    def star_means() -> Vector:
        return weighted_mean(mean - model.cell_offset(design), sums.w, of_star)

    def about_model(parameter_variance: Vector) -> Sums:
        """The sums as the model now stands, with the variance of a parameter that they rest on."""
        expected = model.star.mean[of_star] + model.cell_offset(design)
        added = model.cell_variance(design) - variance + (0 if pooled else parameter_variance)
        return sums.shifted(expected - origin).widened(added)

    if model.colour:
        residual = mean - model.cell_offset(design) - star_means()[of_star]
        model = replace(model, colour=model.colour.step(design, residual, sums.w))
    model = replace(model, star=model.star._replace(mean=star_means()))

    # Half-step 2: by telescope, about each star's mean.
    star_variance = 1 / np.bincount(of_star, sums.w)
    telescope = about_model(star_variance[of_star]).merged(of_telescope).step(model.telescope)
    drift = np.average(telescope.mean - model.telescope.mean, weights=telescope.mean_err**-2)
    model = replace(model, telescope=telescope._replace(mean=telescope.mean - drift))

    # Half-step 3: by star, after every offset.
    star = about_model(telescope.mean_err[of_telescope] ** 2).merged(of_star).step(model.star)
    model = replace(model, star=star)
    weight = sums.widened(model.cell_variance(design) - variance).w
    return replace(model, cell=_cell_fit(mean, weight))
