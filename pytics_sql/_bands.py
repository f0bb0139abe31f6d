"""What is known about a band from its name. Any other name works too, with none of this."""

from typing import Literal

System = Literal["AB", "Vega"]

_LCO_NAMES = {"up": "u", "gp": "g", "rp": "r", "ip": "i", "zs": "z"}
_BLUE_TO_RED = ["u", "U", "B", "g", "V", "r", "R", "i", "I", "z", "Y", "J", "H", "K", "Ks"]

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


def blue_to_red(band: str) -> tuple[int, str]:
    """A sort key: known bands by wavelength, then the others by name."""
    name = standard_name(band)
    return _BLUE_TO_RED.index(name) if name in _BLUE_TO_RED else len(_BLUE_TO_RED), band


def usual_system(band: str) -> System:
    return "Vega" if band in _VEGA_JY else "AB"


def zero_mag_jy(band: str, system: str) -> float | None:
    """The flux of magnitude 0, if it is known."""
    return _AB_JY if system == "AB" else _VEGA_JY.get(band)
