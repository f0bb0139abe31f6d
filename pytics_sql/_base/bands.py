"""What is known about a band from its name. Any other name works too, with none of this."""

import math
import re
from typing import Literal

System = Literal["AB", "Vega"]

_LCO_NAMES = {"up": "u", "gp": "g", "rp": "r", "ip": "i", "zs": "z"}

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

_AB_JY = 3631.0
# The flux of Vega magnitude 0: Bessell, Castelli and Plez (1998), and 2MASS for J, H and Ks.
_VEGA_JY = {"U": 1790.0, "B": 4063.0, "V": 3636.0, "R": 3064.0, "I": 2416.0}
_VEGA_JY |= {"J": 1594.0, "H": 1024.0, "Ks": 666.7}


def standard_name(band: str) -> str:
    """The band without LCO's suffix or a prime.

    >>> [standard_name(band) for band in ("gp", "zs", "r'", "R")]
    ['g', 'z', 'r', 'R']
    """
    return _LCO_NAMES.get(band, band.rstrip("'"))


def blue_to_red(band: str) -> tuple[float, str]:
    """A sort key: known bands by wavelength, then the others by name.

    >>> sorted(["zprime", "Hbeta", "Sloanr", "g'", "B", "UVW2", "up"], key=blue_to_red)
    ['UVW2', 'up', 'B', "g'", 'Sloanr', 'zprime', 'Hbeta']
    """
    match = _DECORATED.fullmatch(re.sub(r"[\W_]", "", band))
    spellings = (match[1], match[1].upper(), match[1].lower()) if match else ()
    return next((_WAVELENGTHS[name] for name in spellings if name in _WAVELENGTHS), math.inf), band


def usual_system(band: str) -> System:
    return "Vega" if band in _VEGA_JY else "AB"


def zero_mag_jy(band: str, system: str) -> float | None:
    """The flux of magnitude 0, if it is known."""
    return _AB_JY if system == "AB" else _VEGA_JY.get(band)
