"""Which points and telescopes can be compared."""

import numpy as np

from pytics_sql._align.model import Codes, Mask, Points
from pytics_sql._align.walk import Array

_NIGHT, _LEAST_REACH, _MOST_REACH = 0.5, 5.0, 30.0  # days


def overlap(points: Points, count: int) -> tuple[Mask, Codes]:
    """The points that another telescope observed near to, and the group of each telescope.

    Only those points are used for the terms. Elsewhere a fit could only make the target behave as
    a random walk should, at the cost of what it really did. Telescopes are in one group if a chain
    of such points joins them. Group 0 has the most points.
    """
    shared = np.zeros(len(points.epoch), bool)
    group = np.arange(count)
    times = [points.epoch[points.telescope == code] for code in range(count)]
    first, last = np.array([(epochs[0], epochs[-1]) for epochs in times]).T
    for code, epochs in enumerate(times):
        own, reach = points.telescope == code, _reach(epochs)
        # Where one telescope ends and the next begins, a step could be the target's own.
        meets = (first <= last[code] + _NIGHT) & (last >= first[code] - _NIGHT)
        near = ~own & meets[points.telescope] & (_distance(points.epoch, epochs) <= reach)
        if near.any():
            shared |= near
            shared[own] |= _distance(epochs, points.epoch[near]) <= reach
            group[np.isin(group, group[points.telescope[near]])] = group[code]
    by_size = np.argsort(-np.bincount(group[points.telescope], minlength=count), kind="stable")
    return shared, np.argsort(by_size)[group]


def _reach(epochs: Array) -> float:
    """A telescope covers the times within its usual gap between nights."""
    gaps = np.diff(epochs)
    gaps = gaps[gaps > _NIGHT]
    return float(np.clip(np.median(gaps) if len(gaps) > 2 else 0, _LEAST_REACH, _MOST_REACH))


def _distance(epochs: Array, others: Array) -> Array:
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, epochs)
    return np.asarray(np.minimum(padded[after] - epochs, epochs - padded[after - 1]))
