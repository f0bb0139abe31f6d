"""Put band names in order of wavelength."""

import math
import re
from collections.abc import Iterable

# Rough central wavelengths in nm. Only their order matters.
_WAVELENGTHS = {
    **{"FUV": 153, "W2": 193, "M2": 225, "NUV": 231, "W1": 260},
    **{"u": 354, "U": 365, "B": 440, "g": 477, "V": 545, "r": 622, "R": 641, "i": 755, "I": 798},
    **{"z": 870, "y": 1004, "J": 1235, "H": 1662, "K": 2159},
}
_DECORATED = re.compile(
    r"(?:sloan|sdss|ps1|panstarrs|ztf|lsst|johnson|bessell?|cousins|swift|uvot|uv)*"
    r"(fuv|nuv|w1|w2|m2|[a-z])(?:p|prime|s|short|c|j|band)?",
    re.IGNORECASE,
)


def bluest_first(bands: Iterable[str]) -> list[str]:
    """Known bands from blue to red, then the others by name.

    >>> bluest_first(["zprime", "Hbeta", "Sloanr", "g'", "B", "UVW2", "up"])
    ['UVW2', 'up', 'B', "g'", 'Sloanr', 'zprime', 'Hbeta']
    """
    return sorted(bands, key=lambda band: (_wavelength(band), band))


def _wavelength(band: str) -> float:
    match = _DECORATED.fullmatch(re.sub(r"[\W_]", "", band))
    spellings = (match[1], match[1].upper(), match[1].lower()) if match else ()
    return next((_WAVELENGTHS[name] for name in spellings if name in _WAVELENGTHS), math.inf)
