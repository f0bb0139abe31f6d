"""What the parameters mean, and how well they foretell each point.

    flux = scale * (mean + walk(epoch)) + level + noise,   var(noise) = err^2 + extra^2

with a scale, level and extra noise for each telescope. Flux is counted from the target's median, so
`level` is a telescope's offset at that brightness, which the data fix even when they fix no scale.

This is the likelihood of the fluxes as measured. Unlike that of the aligned fluxes it gains nothing
by shrinking a curve, and no telescope is regressed on another's noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pytics_sql._align.walk import Array, Estimate, Walk

Mask = NDArray[np.bool_]
Codes = NDArray[np.intp]

TERMS = ("scale", "offset", "noise")
SHARED = 3  # parameters before the telescopes' own: the walk's mean, log amplitude, log timescale
_BLOCK = 12_000  # points times trials


class Points(NamedTuple):
    """One lightcurve in order of time. Telescopes are numbered from 0."""

    epoch: Array
    flux: Array
    err: Array
    telescope: Codes

    def where(self, chosen: Mask | slice) -> "Points":
        return Points(*(column[chosen] for column in self))


class Terms(NamedTuple):
    scale: Array
    level: Array
    extra_variance: Array

    def aligned(self, points: Points) -> tuple[Array, Array]:
        """The points' fluxes and variances on the common scale."""
        scale, level, extra = (term.take(points.telescope, axis=-1) for term in self)
        return (points.flux - level) / scale, (points.err**2 + extra) / scale**2


@dataclass(frozen=True)
class Model:
    """Reads a vector of parameters, or a row of them for each trial.

    After the walk's come each telescope's log scale, then its level, then the log of the factor by
    which extra noise raises its typical variance. All three are 0 for no change.
    """

    fitted: frozenset[str]
    typical_err: Array  # of each telescope
    zero: float  # where no flux at all lies

    @property
    def count(self) -> int:
        return len(self.typical_err)

    def slots(self, term: str) -> Codes:
        return SHARED + TERMS.index(term) * self.count + np.arange(self.count)

    @cached_property
    def free(self) -> Mask:
        own = np.repeat([term in self.fitted for term in TERMS], self.count)
        return np.concatenate([np.ones(SHARED, bool), own])

    def walk(self, parameters: Array) -> Walk:
        return Walk(np.exp(parameters[..., 1:2]), np.exp(parameters[..., 2:3]))

    def terms(self, parameters: Array) -> Terms:
        """Only differences can be measured, so the mean scale is 1 and the mean offset 0."""
        log_scale, level, log_noise = (parameters[..., self.slots(term)] for term in TERMS)
        scale = np.exp(log_scale) / np.exp(log_scale).mean(axis=-1, keepdims=True)
        if "offset" not in self.fitted:
            level = (1 - scale) * self.zero
        extra_variance = self.typical_err**2 * np.expm1(log_noise)
        return Terms(scale, level - level.mean(axis=-1, keepdims=True), extra_variance)

    def surprises(self, parameters: Array, points: Points) -> Iterator[Array]:
        """Each measured flux less its forecast, stacked on the log of the variance of that.

        They come a block of points at a time, so that the work stays in the processor's cache.
        """
        terms, walk, first = self.terms(parameters), self.walk(parameters), None
        size = max(_BLOCK // parameters[..., 0].size, 100)
        for start in range(0, len(points.epoch), size):
            block = points.where(slice(start, start + size + 1))  # and the next block's first
            value, variance = terms.aligned(block)
            value = value - parameters[..., :1]
            mean, doubt = walk.forecast(block.epoch, value, 1 / variance, first)
            first = Estimate(mean[..., -1], doubt[..., -1])
            scale = terms.scale.take(block.telescope, axis=-1)
            spread = scale**2 * (doubt + variance)
            yield np.stack([scale * (value - mean), np.log(spread)])[..., :size]
