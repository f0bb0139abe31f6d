"""Find each band's columns in a survey's catalogue, such as `g'mag` or `phot_g_mean_mag`."""

import re
from collections.abc import Sequence

from pytics_sql._base.bands import canonical, is_known
from pytics_sql._formats.table import without_unit

_ERROR = re.compile(r"(?i)^(?:e|d|sig)[_ ]|error|err|(?<=mag)e$|_(?:sig|unc|e)$")
_MAGNITUDE = re.compile(r"(?i)(?:mean)?(?:psf)?_?mag(?:nitude)?|_m$")
_GAIA = re.compile(r"(?i)phot_(g|bp|rp)_mean_mag(_error)?")


def band_columns(names: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each band, by its canonical name, its `mag` column and perhaps its `err` column."""
    parsed = {name: found for name in names if (found := band_and_role(name))}
    # A bare `b` or `z` may be a latitude or a redshift, so it counts only if nothing says `mag`.
    sure = {name for name, (_, role) in parsed.items() if role == "mag" and _MAGNITUDE.search(name)}
    bands: dict[str, dict[str, str]] = {}
    for name, (band, role) in parsed.items():
        is_position = name.casefold() == "y" and "x" in map(str.casefold, names)
        if role == "err" or name in sure or not (sure or is_position):
            bands.setdefault(band, {}).setdefault(role, name)
    bands = {band: columns for band, columns in bands.items() if "mag" in columns}
    return {_with_its_case(band, bands): columns for band, columns in bands.items()}


def band_and_role(name: str) -> tuple[str, str] | None:
    """
    >>> [band_and_role(name) for name in ("e_g'mag", "rMeanPSFMag", "Johnson_V (V)", "gKmag")]
    [('g', 'err'), ('r', 'mag'), ('V', 'mag'), None]
    """
    name = without_unit(name).strip()
    if gaia := _GAIA.fullmatch(name):
        return gaia[1].upper(), "err" if gaia[2] else "mag"
    rest, errors = _ERROR.subn("", name, count=1)
    rest = _MAGNITUDE.sub("", rest, count=1)
    band = canonical(rest.lower() if "psf" in name.casefold() else rest)
    band = "BP" if band == "bp" else band
    return (band, "err" if errors else "mag") if is_known(band) and "-" not in rest else None


def _with_its_case(band: str, bands: dict[str, dict[str, str]]) -> str:
    """Some programs change the case of every name. The other bands then tell g from Gaia's G."""
    if "BP" in bands:
        return {"g": "G", "r": "RP"}.get(band, band) if "G" not in bands else band
    is_sloan_in_capitals = {"G", "R"} <= bands.keys() and not {"g", "r", "RP"} & bands.keys()
    return band.lower() if is_sloan_in_capitals and band in ("U", "G", "R", "I") else band
