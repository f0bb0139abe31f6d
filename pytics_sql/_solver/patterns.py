"""The patterns in brightness and position of which an image's surface is made."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pytics_sql._solver.codes import Codes, Vector

# The fewest stars for each family. With fewer, a pattern could not be told from one star's noise.
_FOR_BRIGHTNESS, _FOR_POSITION = (5, 8, 15), (5, 8, 12)
# Further out than this, a pattern keeps the value that it has there.
_FURTHEST_MAG = 0.5  # beyond the ensemble's range
_FURTHEST_RADIUS = 1.25  # times the outermost star's


@dataclass(frozen=True)
class Patterns:
    """Defined by the ensemble's magnitudes, and by its places: x + iy, or NaN if unknown.

    Over the ensemble, each pattern has zero mean and an rms near 1.
    """

    mag: Vector
    place: Vector

    def at(self, mag: Vector, place: Vector) -> Vector:
        """The value of each pattern, shaped (star, term). Term 0 is the image's offset."""
        families = self._brightness(mag) + self._position(place)
        return np.column_stack([np.ones(mag.size), *chain.from_iterable(families)])

    @property
    def family(self) -> Codes:
        """Each term's family, from 0 for the offset. The terms of a family share one prior."""
        sizes = [1, *map(len, self._brightness(self.mag) + self._position(self.place))]
        return np.repeat(np.arange(len(sizes)), sizes)

    @property
    def is_positional(self) -> NDArray[np.bool_]:
        return self.family > len(self._brightness(self.mag))

    def _brightness(self, mag: Vector) -> list[list[Vector]]:
        """A slope; a wrong sky, which hurts faint stars; and saturation, which hurts bright."""
        margin, faintest = min(_FURTHEST_MAG, self.mag.std()), self.mag.max()
        if margin < 1e-3:
            return []
        both = np.append(self.mag, np.clip(mag, self.mag.min() - margin, faintest + margin))
        terms = [both, 10 ** (0.4 * (both - faintest)), 10 ** (-0.4 * (both - faintest))]
        n = self.mag.size
        return [
            [(term[n:] - term[:n].mean()) / term[:n].std()]
            for term, needed in zip(terms, _FOR_BRIGHTNESS, strict=True)
            if n >= needed
        ]

    def _position(self, place: Vector) -> list[list[Vector]]:
        """Zernike polynomials, a family for each degree, so that no direction is special."""
        known = self.place[np.isfinite(self.place)]
        if known.size < 3 or known.std() == 0:
            return []
        n = known.size
        z = (np.append(known, place) - known.mean()) / (np.sqrt(2) * known.std())
        z *= 1 / np.fmax(np.abs(z) / (_FURTHEST_RADIUS * np.abs(z[:n]).max()), 1)
        r2, coma = np.abs(z) ** 2, (3 * np.abs(z) ** 2 - 2) * z
        degrees = [
            [2 * z.real, 2 * z.imag],
            [3**0.5 * 2 * r2, 6**0.5 * (z**2).real, 6**0.5 * (z**2).imag],
            [8**0.5 * part for term in (coma, z**3) for part in (term.real, term.imag)],
        ]
        return [
            [np.nan_to_num(term[n:] - term[:n].mean()) for term in family]
            for family, needed in zip(degrees, _FOR_POSITION, strict=True)
            if n >= needed
        ]
