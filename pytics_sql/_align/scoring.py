"""Find the most probable parameters by Fisher scoring, and say how well they are known."""

from typing import NamedTuple

import numpy as np

from pytics_sql._align.model import Model, Points
from pytics_sql._align.walk import Array

_NUDGE = 1e-6
_MOST_STEPS = 60
_STRETCHES = 24
_TRUST = 4  # the model's own errors count as much as this many stretches of data


class Prior(NamedTuple):
    """Independent Gaussians."""

    centre: Array
    width: Array


class Slopes(NamedTuple):
    """The gradient of the log likelihood and its Fisher information, for each stretch of points."""

    scores: Array
    informations: Array


def slopes_at(parameters: Array, model: Model, points: Points) -> Slopes:
    """One pass of the filter carries a trial for each free parameter, nudged."""
    size, total = len(parameters), len(points.flux)
    count = min(_STRETCHES, total // 10 + 1)
    stretch = np.arange(total) * count // total
    slopes = Slopes(np.zeros((count, size)), np.zeros((count, size, size)))
    trials = np.vstack([parameters, parameters + _NUDGE * np.eye(size)[model.free]])
    for block in model.surprises(trials, points):
        misfit, design = _linearised(block)
        here, stretch = np.split(stretch, [block.shape[-1]])
        for number in range(here[0], here[-1] + 1):
            rows = slice(*np.searchsorted(here, [number, number + 1]))
            part = design[..., rows].reshape(len(design), -1)
            slopes.scores[number][model.free] += part @ misfit[:, rows].ravel()
            slopes.informations[number][np.ix_(model.free, model.free)] += part @ part.T
    return slopes


def _linearised(block: Array) -> tuple[Array, Array]:
    """The misfits of each forecast and of its variance, and how each parameter reduces them.

    Both kinds of misfit have unit variance if the model is right.
    """
    surprise, log_variance = block
    width, half = np.exp(log_variance[0] / 2), np.sqrt(0.5)
    pull = surprise[0] / width
    changes = [(surprise[0] - surprise[1:]) / width, half * (log_variance[1:] - log_variance[0])]
    return np.stack([pull, half * (pull**2 - 1)]), np.stack(changes, axis=1) / _NUDGE


def most_probable(
    parameters: Array, model: Model, points: Points, prior: Prior
) -> tuple[Array, Slopes, bool]:
    """Climb from `parameters`. Returns the peak, the slopes there, and whether it was reached."""
    floor = np.full(len(parameters), -np.inf)
    floor[model.slots("noise")] = 0
    # The gain in log probability that is not worth a step. If fixed, more points take more steps.
    negligible = np.clip(1e-6 * len(points.flux), 1e-3, 0.1)

    def cost(trial: Array) -> float:
        with np.errstate(all="ignore"):  # a wild trial costs NaN, and is refused
            misfit = sum(
                np.sum(surprise**2 * np.exp(-log_variance) + log_variance)
                for surprise, log_variance in model.surprises(trial, points)
            )
        return float(misfit + np.sum(((trial - prior.centre) / prior.width) ** 2)) / 2

    for _ in range(_MOST_STEPS):
        slopes = slopes_at(parameters, model, points)
        uphill = slopes.scores.sum(axis=0) - (parameters - prior.centre) / prior.width**2
        curvature = slopes.informations.sum(axis=0) + np.diag(prior.width**-2)
        step = _bounded_step(curvature, uphill, floor - parameters)
        if step @ uphill / 2 < negligible:
            return parameters, slopes, True
        now = cost(parameters)
        trials = (parameters + step / 2**halvings for halvings in range(20))
        gains = (t for t in trials if now - cost(t) > 0.25 * (t - parameters) @ uphill)
        if (better := next(gains, None)) is None:
            return parameters, slopes, bool(step @ uphill < 1)
        parameters = better
    return parameters, slopes, bool(step @ uphill < 1)


def _bounded_step(curvature: Array, uphill: Array, least: Array) -> Array:
    """Newton's step, with any part that would pass its bound held there."""
    held = (least >= 0) & (uphill <= 0)
    while True:
        step, rest = np.where(held, least, 0), ~held
        pull = (uphill - curvature @ step)[rest]
        step[rest] = np.linalg.solve(curvature[np.ix_(rest, rest)], pull)
        if not (beyond := step < least).any():
            return step if step @ uphill > 0 else np.maximum(uphill / curvature.diagonal(), least)
        held |= beyond


def posterior(slopes: Slopes, prior: Prior) -> Array:
    """The parameters' covariance, if the target is a random walk and the noise is white."""
    return np.linalg.inv(slopes.informations.sum(axis=0) + np.diag(prior.width**-2))


def checked_covariance(slopes: Slopes, prior: Prior, gradients: Array) -> Array:
    """The covariance of the quantities with these gradients, checked against the data.

    Real targets are smoother or wilder than a random walk, and real telescopes drift. So each
    stretch of the campaign is asked how it would move each quantity, and the error is rescaled by
    how much the stretches disagree: a sandwich estimate, steadied by the model where they are few.
    """
    response = gradients @ posterior(slopes, prior)
    shares = np.sum(response @ slopes.informations * response, axis=-1).clip(1e-100)
    expected = shares.sum(axis=0)
    stretches = expected**2 / np.sum(shares**2, axis=0)  # how many have a say, in effect
    seen = stretches * np.sum((slopes.scores @ response.T) ** 2, axis=0) / expected
    # Fitting a scale and an offset uses up two stretches, and a variance from few is uncertain.
    factor = np.sqrt((seen + _TRUST) / (np.maximum(stretches - 2, 0) + _TRUST - 1))
    of_data, of_prior = factor[:, None] * response, response / prior.width
    return np.asarray(of_data @ slopes.informations.sum(axis=0) @ of_data.T + of_prior @ of_prior.T)
