"""Find the most probable parameters by Fisher scoring, and say how well they are known."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pytics_sql._align.model import Model, Points
from pytics_sql._align.walk import Array

_NUDGE = 1e-6
_BATCH = 30_000  # points times trials in one pass: more would fall out of the processor's cache
_MOST_STEPS = 60
_STRETCHES = 24
_TRUST = 4  # the model's own errors count as much as this many stretches of data


class Prior(NamedTuple):
    """Independent Gaussians."""

    centre: Array
    width: Array


@dataclass(frozen=True)
class Slopes:
    """The likelihood to first order about some parameters.

    `misfit` is (2, points): the misfit of each forecast and of its variance, each of unit variance
    if the model is right. `design` is (parameters, 2, points): how the parameters reduce them.
    """

    misfit: Array
    design: Array

    @classmethod
    def at(cls, parameters: Array, model: Model, points: Points) -> "Slopes":
        base = model.surprises(parameters, points)
        design = np.zeros((len(parameters), *base.shape))
        free = np.flatnonzero(model.free)
        trials = parameters + _NUDGE * np.eye(len(parameters))
        for batch in np.array_split(free, min(len(free), len(free) * base.size // _BATCH + 1)):
            design[batch] = model.surprises(trials[batch], points).swapaxes(0, 1) - base
        design[:, 0] *= -np.exp(-base[1] / 2) / _NUDGE
        design[:, 1] *= np.sqrt(0.5) / _NUDGE
        pull = base[0] * np.exp(-base[1] / 2)
        return cls(np.stack([pull, np.sqrt(0.5) * (pull**2 - 1)]), design)

    def score(self) -> Array:
        return np.tensordot(self.design, self.misfit)

    def information(self) -> Array:
        flat = self.design.reshape(len(self.design), -1)
        return flat @ flat.T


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
            surprise, log_variance = model.surprises(trial, points)
            misfit = np.sum(surprise**2 * np.exp(-log_variance) + log_variance)
        return float(misfit + np.sum(((trial - prior.centre) / prior.width) ** 2)) / 2

    for _ in range(_MOST_STEPS):
        slopes = Slopes.at(parameters, model, points)
        uphill = slopes.score() - (parameters - prior.centre) / prior.width**2
        curvature = slopes.information() + np.diag(prior.width**-2)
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
    return np.linalg.inv(slopes.information() + np.diag(prior.width**-2))


def checked_covariance(slopes: Slopes, prior: Prior, gradients: Array) -> Array:
    """The covariance of the quantities with these gradients, checked against the data.

    Real targets are smoother or wilder than a random walk, and real telescopes drift. So each
    stretch of the campaign is asked how it would move each quantity, and the error is rescaled by
    how much the stretches disagree: a sandwich estimate, steadied by the model where they are few.
    """
    response = gradients @ posterior(slopes, prior)
    influence = np.tensordot(response, slopes.design, 1)
    count = slopes.misfit.shape[1]
    starts = np.linspace(0, count, min(_STRETCHES, count // 10 + 1), endpoint=False).astype(int)
    moves = np.add.reduceat((influence * slopes.misfit).sum(axis=1), starts, axis=1)
    shares = np.add.reduceat((influence**2).sum(axis=1), starts, axis=1) + 1e-100
    expected = shares.sum(axis=1)
    stretches = expected**2 / (shares**2).sum(axis=1)
    seen = stretches * (moves**2).sum(axis=1) / expected
    factor = np.sqrt((seen + _TRUST) / (np.maximum(stretches - 2, 0) + _TRUST - 1))
    of_data = factor[:, None] * influence.reshape(len(influence), -1)
    of_prior = response / prior.width
    both: Array = np.hstack([of_data, of_prior])
    return both @ both.T
