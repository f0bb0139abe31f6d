"""Gathering the images whose sky positions agree, once each one's small shift is removed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pytics_sql._sky.fitting import TOLERANCE, Reference, luck
from pytics_sql._sky.grid import Grid
from pytics_sql._sky.positions import Floats, Plane, Points, Position, middle

_LARGEST_SHIFT = 30.0  # arcsec; beyond it the astrometry counts as wrong
_VOTERS = 40  # of the brightest sources
_CERTAIN, _LIKELY = 1e-6, 0.02  # chances of agreeing by luck


@dataclass(frozen=True, eq=False)
class Image:
    """One image's sources, brightest first. It has sky positions, pixel positions, or both."""

    number: int
    rows: np.typing.NDArray[np.intp]
    ra: Floats | None
    dec: Floats | None
    pixels: Points | None

    def on(self, plane: Plane) -> Points:
        assert self.ra is not None
        assert self.dec is not None
        return plane.project(self.ra, self.dec)

    @property
    def centre(self) -> Position:
        assert self.ra is not None
        assert self.dec is not None
        return middle(self.ra, self.dec)


class Placement(NamedTuple):
    """Where an image's sources lie on a pointing's plane."""

    points: Points
    n_fitted: int  # bright sources that lie on stars
    scatter: float
    doubtful: bool = False  # most do not, so its astrometry may be right only in part
    chance: float | None = None  # of a rescue's being luck


class Pointing:
    """Images of one patch of sky. The first gives the stars, and others add to their edges."""

    def __init__(self, first: Image) -> None:
        self.first, self.plane = first, Plane(first.centre)
        points = first.on(self.plane)
        self.placed = {first: Placement(points, len(points), 0.0)}
        self._know(points)

    def admit(self, image: Image) -> bool:
        """Place the image here, if its sources lie on these stars."""
        given = image.on(self.plane)
        shift = self._shift(given[:_VOTERS])
        if shift is None:
            return False
        points, on_star, scatter = self._stars.fit(given + shift)
        doubtful = False
        if on_star.mean() < 0.8:
            beyond = np.bincount(self._around.pairs(points).asked, minlength=len(points)) == 0
            doubtful = 2 * on_star.sum() < (~beyond[: len(on_star)]).sum()
            if not doubtful and beyond.mean() > 0.05:
                self._know(np.append(self._stars.points, points[beyond]))
        self.placed[image] = Placement(points, on_star.sum(), scatter, doubtful)
        return True

    def covers(self, position: Position) -> bool:
        points, place = self._stars.points, self.plane.project([position.ra], [position.dec])
        return bool(abs(place[0] - points.mean()) <= np.abs(points - points.mean()).max() + 60)

    def centre_on_consensus(self) -> None:
        """Undo the first image's own error: the median image is to need no shift and no turn."""
        lines = [_line(placed.points, image.on(self.plane)) for image, placed in self._sample()]
        slope, shift = np.median(np.real(lines), axis=0) + 1j * np.median(np.imag(lines), axis=0)
        for placed in self.placed.values():
            placed.points[:] = slope * placed.points + shift

    def _sample(self) -> list[tuple[Image, Placement]]:
        return list(self.placed.items())[:: 1 + len(self.placed) // 100]

    def _know(self, points: Points) -> None:
        self._stars = Reference(points)
        self._shifted = Grid(points, _LARGEST_SHIFT)
        self._around = Grid(points, 1.2 / math.sqrt(self._stars.density))

    def _shift(self, points: Points) -> complex | None:
        """The offset from the stars that most sources share, unless luck could have given it."""
        n, chance = len(points), math.pi * TOLERANCE**2 * self._stars.density
        asked, found, _ = self._stars.near.nearest(points)
        unshifted = len(asked)
        if 2 * unshifted >= n and luck(unshifted, n, chance) < _LIKELY:
            return 0
        asked, found, _ = self._shifted.pairs(points)
        offsets = self._stars.points[found] - points[asked]
        if not len(offsets):
            return None
        one, other, _ = Grid(offsets, TOLERANCE).pairs(offsets)
        backers = other[one == np.bincount(one).argmax()]
        shift, votes = complex(offsets[backers].mean()), len(set(asked[backers]))
        odds = (1 + abs(shift) / TOLERANCE) ** 2 * luck(votes, n, chance)
        return shift if odds < _CERTAIN else None


def pointings(images: Sequence[Image]) -> list[Pointing]:
    """Share out images that have sky positions, given in a fixed order with the richest first."""
    found, left = [], list(images)
    while left:
        pointing, count = Pointing(left.pop(0)), None
        while count != len(left):  # an image may overlap only one that comes after it
            count, left = len(left), [image for image in left if not pointing.admit(image)]
        found.append(pointing)
    return found


def _line(points: Points, given: Points) -> tuple[complex, complex]:
    """The complex slope and intercept that take `points` to `given`."""
    z = points - points.mean()
    spread = np.vdot(z, z).real
    slope = np.vdot(z, given) / spread if spread else 1
    return complex(slope), complex(given.mean() - slope * points.mean())
