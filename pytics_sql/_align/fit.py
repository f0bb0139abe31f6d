"""Fit one group of telescopes: the terms, the width of their priors and the outliers, in turn."""

from dataclasses import dataclass

import numpy as np

from pytics_sql._align.model import SHARED, Codes, Mask, Model, Points
from pytics_sql._align.outliers import FEW, medians, revised, spread, suspects
from pytics_sql._align.scoring import Prior, checked_covariance, most_probable, posterior
from pytics_sql._align.walk import Array, Estimate, including

USUAL_DIFFERENCE = 0.1  # between telescopes, in scale and as a fraction of the flux in level
_USUAL_WEIGHT = 2  # that guess counts as much as this many telescopes
_MOST_ROUNDS = 12
_FEW_FOR_NOISE = 5


@dataclass(frozen=True)
class Fit:
    """Measured flux = scale * aligned flux + offset, in the unit of the points."""

    scale: Array
    offset: Array
    extra_noise: Array
    covariance: Array  # (2, 2, telescopes), of scale and offset
    shrunk: dict[str, Mask]  # for each term, the telescopes where the prior outweighs the data
    outliers: Mask
    curve: Estimate  # the walk at each point
    converged: bool


def fit(
    points: Points,
    count: int,
    fitted: frozenset[str],
    known: Mask | bool = False,
    unjudged: Mask | bool = True,
) -> Fit:
    """Fit `count` telescopes. Outliers are those `known`, and any found among the `unjudged`."""
    outliers = known | (unjudged & suspects(points, count))
    centre, unit = _centre_and_unit(points.where(~outliers))
    points = points._replace(flux=(points.flux - centre) / unit, err=points.err / unit)
    model = Model(fitted, medians(points.err, points.telescope, count), -centre / unit)
    usual = _usual_prior(model, points)
    parameters = _start(model, points.where(~outliers), usual)
    prior = _learned(usual, model, parameters, np.zeros((len(parameters),) * 2))

    for _ in range(_MOST_ROUNDS):
        used, last_prior, last_outliers = points.where(~outliers), prior, outliers
        parameters, slopes, converged = most_probable(parameters, model, used, prior)
        covariance = posterior(slopes, prior)
        prior = _learned(usual, model, parameters, covariance)
        pull, curve = _against_others(model, parameters, covariance, points, outliers)
        outliers = known | (unjudged & revised(outliers, pull, points.telescope, count))
        wavering = np.mean(outliers != last_outliers)  # of very many points, a few always waver
        if wavering < 1e-3 and np.allclose(prior.width, last_prior.width, 0.05):
            break

    joint = checked_covariance(slopes, last_prior, _gradients(model, parameters))
    return Fit(
        *_in_given_unit(model, parameters, joint, unit),
        shrunk=_shrunk(model, covariance, last_prior, used),
        outliers=outliers,
        curve=Estimate(centre + unit * curve.mean, unit**2 * curve.variance),
        converged=converged,
    )


def _centre_and_unit(points: Points) -> tuple[float, float]:
    """Counting flux in these makes the fit the same in any unit, and keeps its numbers near 1."""
    return float(np.median(points.flux)), max(spread(points.flux), float(np.median(points.err)))


def _in_given_unit(
    model: Model, parameters: Array, joint: Array, unit: float
) -> tuple[Array, Array, Array, Array]:
    """Scale, offset, extra noise and covariance. `joint` is that of all scales and levels."""
    scale, level, extra_variance = model.terms(parameters)
    # offset = level + zero * (scale - 1), which is 0 but for rounding if it is not fitted.
    to_offset = unit * np.array([model.zero, 1]) * ("offset" in model.fitted)
    change = np.array([[1, 0], to_offset])
    own = joint.reshape(2, model.count, 2, model.count).diagonal(axis1=1, axis2=3)
    covariance = np.einsum("ij,jkt,lk->ilt", change, own, change)
    extra_noise = unit * np.sqrt(np.maximum(extra_variance, 0))
    return scale, to_offset @ [scale - 1, level], extra_noise, covariance


def _usual_prior(model: Model, points: Points) -> Prior:
    centre, width = np.zeros(len(model.free)), np.full(len(model.free), 3.0)
    centre[2] = np.log(np.ptp(points.epoch) or 1)
    width[:SHARED] = 100, 2, 2
    width[model.slots("scale")] = USUAL_DIFFERENCE
    width[model.slots("offset")] = max(USUAL_DIFFERENCE * abs(model.zero), 1)
    return Prior(centre, width)


def _start(model: Model, points: Points, prior: Prior) -> Array:
    """Bring the telescopes' medians together: by scale, if they are too far apart for an offset."""
    parameters = prior.centre.copy()
    middle = medians(points.flux, points.telescope, model.count, FEW)
    flux = middle - model.zero
    if "scale" in model.fitted and 0 < 1.5 * flux.min() < flux.max():
        parameters[model.slots("scale")] = np.log(flux) - np.log(flux).mean()
    if "offset" in model.fitted:
        parameters[model.slots("offset")] = middle - middle.mean()
    if "noise" in model.fitted:
        parameters[model.slots("noise")] = 0.5
    value, variance = model.terms(parameters).aligned(points)
    parameters[:2] = np.median(value), np.log(np.var(value) + np.median(variance)) / 2
    return parameters


def _learned(usual: Prior, model: Model, parameters: Array, covariance: Array) -> Prior:
    """Widen or narrow the priors to the differences that these telescopes show (MacKay 1992)."""
    width = usual.width.copy()
    for term in model.fitted - {"noise"}:
        slots = model.slots(term)
        squares = np.sum(parameters[slots] ** 2) + np.sum(_about_mean(covariance, slots))
        guess = _USUAL_WEIGHT * usual.width[slots] ** 2
        width[slots] = np.sqrt((guess + squares) / (_USUAL_WEIGHT + model.count - 1))
    return usual._replace(width=width)


def _about_mean(covariance: Array, slots: Codes) -> Array:
    """The variance of each telescope's term about the mean of all."""
    block = covariance[np.ix_(slots, slots)]
    return np.asarray(block.diagonal() - 2 * block.mean(axis=0) + block.mean())


def _gradients(model: Model, parameters: Array, nudge: float = 1e-6) -> Array:
    """How each scale, and then each level, depends on the free parameters."""
    nudged = model.terms(parameters + nudge * np.diag(model.free))
    change: Array = np.concatenate(nudged[:2], axis=-1) - np.concatenate(
        model.terms(parameters)[:2]
    )
    return change.T / nudge * model.free


def _against_others(
    model: Model, parameters: Array, covariance: Array, points: Points, outliers: Mask
) -> tuple[Array, Estimate]:
    """Each point's pull against the other points, and the walk through all but the outliers."""
    terms, mean = model.terms(parameters), parameters[0]
    value, variance = terms.aligned(points)
    weight = ~outliers / variance
    others = model.walk(parameters).from_others(points.epoch, value - mean, weight)
    of_level = _gradients(model, parameters)[model.count :]
    doubt = np.sum(of_level @ covariance * of_level, axis=1) / terms.scale**2
    mean_there, variance_there = including(others, value - mean, weight)
    # A flare is steeper than the walk expects, and a point on its flank is no outlier.
    around = np.pad(mean_there, 1, "edge")
    flank = (around[2:] - around[:-2]) / 2
    total = variance + others.variance + flank**2 + outliers * doubt[points.telescope]
    of_mean = covariance[0, 0] * (variance_there / model.walk(parameters).amplitude ** 2) ** 2
    pull = (value - mean - others.mean) / np.sqrt(total)
    return pull, Estimate(mean + mean_there, variance_there + of_mean)


def _shrunk(model: Model, covariance: Array, prior: Prior, used: Points) -> dict[str, Mask]:
    def unknown(term: str) -> Mask:
        slots = model.slots(term)
        if term == "noise":
            return np.bincount(used.telescope, minlength=model.count) < _FEW_FOR_NOISE
        unaided = (1 - 1 / model.count) * prior.width[slots] ** 2
        return np.asarray(_about_mean(covariance, slots) > unaided / 2)

    return {term: unknown(term) for term in model.fitted}
