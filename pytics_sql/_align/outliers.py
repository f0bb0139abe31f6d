"""Find the points that their neighbours in time contradict."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pytics_sql._align.model import Codes, Mask, Points
from pytics_sql._align.walk import Array

LIMIT = 4.0  # standard deviations
FEW = 3  # points below which a telescope's median says nothing
_NEIGHBOURS = 3  # on each side


def medians(values: Array, telescope: Codes, count: int, fewest: int = 1) -> Array:
    """Each telescope's median, or 0 where it has too few values."""
    parts = (values[telescope == code] for code in range(count))
    return np.array([np.median(part) if len(part) >= fewest else 0.0 for part in parts])


def spread(values: Array) -> float:
    """The standard deviation, judged from the median deviation."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def suspects(points: Points, count: int) -> Mask:
    """A first guess that needs no model: the points far from their telescope's running median."""
    pull = np.zeros(len(points.flux))
    for code in range(count):
        own = points.telescope == code
        flux = points.flux[own]
        if len(flux) > FEW:
            window = sliding_window_view(np.pad(flux, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
            width = np.maximum(points.err[own], spread(np.diff(flux)) / np.sqrt(2))
            pull[own] = (flux - np.median(window, axis=1)) / width
    return np.abs(pull) > LIMIT


def revised(outliers: Mask, pull: Array, telescope: Codes, count: int) -> Mask:
    """The outliers, given each point's pull against the other points that are not outliers.

    A wild point drags the model away from its neighbours, so of a run only the worst is new. Where
    all of a telescope's pulls are large, its errors are at fault and not its points.
    """
    usual = 1.4826 * medians(np.abs(pull), telescope, count, fewest=3 * FEW)
    size: Array = np.abs(pull) / np.maximum(usual, 1)[telescope]
    rivals = np.pad(np.where(outliers, 0, size), _NEIGHBOURS)
    worst: Mask = size >= sliding_window_view(rivals, 2 * _NEIGHBOURS + 1).max(axis=1)
    return (size > LIMIT) & (outliers | worst)
