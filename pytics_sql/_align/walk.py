"""A damped random walk seen through noise, in time linear in the points.

Between two times the walk keeps exp(-dt / timescale) of its distance from zero, and its variance
is amplitude^2. The Kalman filter's two recursions are written as prefix scans, so numpy runs them
without a loop over points. Points lie along the last axis in order of time, and may share a time;
any axes before it are separate trials.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Estimate(NamedTuple):
    mean: Array
    variance: Array


class Walk(NamedTuple):
    amplitude: Array
    timescale: Array

    def forecast(
        self, epoch: Array, value: Array, weight: Array, first: Estimate | None = None
    ) -> Estimate:
        """The walk at each point, from the points before it. `weight` is 1 / variance, or 0.

        `first` is the forecast for the first point, if these points continue others.
        """
        lag = np.abs(np.diff(epoch, prepend=np.inf)) / self.timescale
        kept, fresh = np.exp(-lag), -np.expm1(-2 * lag) * self.amplitude**2
        if first is not None:
            fresh[..., 0] = first.variance
        value, weight = np.roll(value, 1, axis=-1), np.roll(weight, 1, axis=-1)

        # P' = kept^2 P / (1 + weight P) + fresh, which has the form (a P + b) / (c P + 1).
        steps = np.stack(np.broadcast_arrays(kept**2 + fresh * weight, fresh, weight))
        variance = _scan(_compose_fractions, steps)[1]

        # m' = kept (m + gain (value - m)), which has the form a m + b.
        odds = weight * np.roll(variance, 1, axis=-1)
        slope = kept / (1 + odds)
        steps = np.stack([slope, slope * odds * value])
        if first is not None:
            steps[1, ..., 0] = first.mean
        return Estimate(_scan(_compose_lines, steps)[1], variance)

    def from_others(self, epoch: Array, value: Array, weight: Array) -> Estimate:
        """The walk at each point, from all points but that one. It looks the same run backwards."""
        past = self.forecast(epoch, value, weight)
        mean, variance = np.flip(self.forecast(epoch[::-1], value[::-1], weight[::-1]), axis=-1)
        precision = 1 / past.variance + 1 / variance - 1 / self.amplitude**2
        return Estimate((past.mean / past.variance + mean / variance) / precision, 1 / precision)


def including(others: Estimate, value: Array, weight: Array) -> Estimate:
    """The estimate once each point's own measurement is added."""
    variance = 1 / (1 / others.variance + weight)
    return Estimate(others.mean + variance * weight * (value - others.mean), variance)


def _compose_fractions(first: Array, then: Array) -> Array:
    (a, b, c), (p, q, r) = first, then
    both: Array = np.stack([p * a + q * c, p * b + q, r * a + c])
    both /= r * b + 1
    return both


def _compose_lines(first: Array, then: Array) -> Array:
    both: Array = then[0] * first
    both[1] += then[1]
    return both


def _scan(compose: Callable[[Array, Array], Array], steps: Array) -> Array:
    """Each step composed with all before it. Pairing neighbours halves the problem."""
    if steps.shape[-1] < 2:
        return steps
    scanned = steps.copy()
    scanned[..., 1::2] = _scan(compose, compose(steps[..., :-1:2], steps[..., 1::2]))
    scanned[..., 2::2] = compose(scanned[..., 1:-1:2], steps[..., 2::2])
    return scanned
