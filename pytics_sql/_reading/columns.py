"""Decide which of the user's columns are ours."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence

from pytics_sql._base.errors import PyticsError, listed, unknown
from pytics_sql._formats.table import plain
from pytics_sql._reading.positions import PAIRS

_KIND = "(inst|instr|instrumental|aper|aperture|ap|psf|auto|best|iso|raw|obs|net)?"
_MAG = f"{_KIND}(m?mags?|magnitudes?){_KIND}"
_FLUX = f"({_KIND}{_KIND}(flux|counts?|cnts){_KIND}(m?jy|adu)?|sourcesky)"
_ERROR = "(err|errs|errors?|unc|uncert|uncertainty|sig|sigma)"
_PLAIN_ERROR = f"{_ERROR}{_KIND}(m?mag)?"
_MIDDLE = "(utc|ut|obs|mid|avg|start|tdb|tt)*"
_OFFSET = r"\d{5,8}"

# For each of our columns, its usual names as `plain` spells them, from the most to the least
# telling. The first pattern that matches decides; if it matches twice, the user is asked.
_USUAL_NAMES = {
    "star": (
        "star",
        "star(id|name|no|num|number)|id(star|apass)|apassid",
        "(source|src|object|obj|gaia(e?dr[23])?(source)?)id|oid|gaia(e?dr[23])?",
        "id|name|ident|identifier|designation|(source|object|obj|target)(name)?|targetid",
    ),
    "telescope": (
        "telescope",
        "(tel|telescope?|scope)(id|name|code)?",
        "(observatory|site)(id|name|code)?",
        "instrument|instrume",
    ),
    "epoch": (
        "mjd",
        f"{_MIDDLE}(mjd|modifiedjulian(date|day)){_MIDDLE}({_OFFSET})?",
        f"rjd|reducedjd|jd{_MIDDLE}{_OFFSET}",
        f"{_MIDDLE}(jd|julian(date|day)){_MIDDLE}",
        f"(hjd|hmjd|mhjd){_MIDDLE}({_OFFSET})?",
        f"(bjd|bmjd|mbjd|btjd|bkjd){_MIDDLE}({_OFFSET})?",
        "epoch|time",
        f"{_MIDDLE}(time|datetime|timestamp|isot?){_MIDDLE}",
        "t|utc?",
        f"{_MIDDLE}date{_MIDDLE}",
    ),
    "mag": (f"{_MAG}|m(inst|instr)", "m"),
    "err": (
        f"{_MAG}{_ERROR}{_KIND}|({_ERROR}|e|d){_MAG}|{_PLAIN_ERROR}|m(inst)?{_ERROR}|sigmam|dm",
        f"em|{_MAG}e",
    ),
    "flux": (_FLUX,),
    "flux_err": (
        f"{_FLUX}{_ERROR}{_KIND}(m?jy|adu)?|({_ERROR}|e|d){_FLUX}|ferr|sourceerror|noisecnts",
        _PLAIN_ERROR,
    ),
    "exptime": ("exptime|exposure(time)?|texp|itime", "exp"),
    "field": ("field", "field(id|name)"),
    "band": ("band", "(band|filter|filt|passband|bandpass)(id|name|code)?", "flt|fid"),
    "frame": (
        "frame",
        "(frame|image|img|exposure|exp)(id|name|no|num|number)",
        "image|file(name)?",
    ),
    "airmass": ("airmass", "secz|amass"),
    "seeing": ("seeing", "fwhm"),
    "is_target": ("istarget", "isagn"),
    "day": (f"{_MIDDLE}date{_MIDDLE}",),  # It completes a time of day in `epoch`.
    "problem": ("problem",),
    "time_scale": ("timescale",),
}
# These do not help to find a header, and the first that fits is taken, in pairs.
_FRAME = "(win|psf)?(j?2000|icrs)?"
_PIXEL = "(win|psf)?(image|centroid|center|centre|cen|fit|pos|pix|pixel|ccd)?"
_POSITIONS = {
    "ra": (
        "ra",
        f"(sky(centroid|center)?)?(ra|alpha|rightascension){_FRAME}(deg|degrees|h|hrs?|hours|hms)?",
        "ramean|rastack|x(win)?world",
    ),
    "dec": (
        "dec",
        f"(sky(centroid|center)?)?(decl?|de|delta|declination){_FRAME}(deg|degrees|dms)?",
        "decmean|decstack|y(win)?world",
    ),
    "x": ("x", f"x{_PIXEL}"),
    "y": ("y", f"y{_PIXEL}"),
}
_PATTERNS = {
    role: [re.compile(pattern) for pattern in patterns]
    for role, patterns in (_USUAL_NAMES | _POSITIONS).items()
}
_ANY_WILL_DO = {"frame", "airmass", "seeing", "day", "time_scale", *_POSITIONS}
_DESCRIPTIONS = {
    "star": "star's id",
    "epoch": "time",
    "mag": "magnitude",
    "err": "magnitude's error",
    "flux_err": "flux's error",
}


def familiarity(cells: Iterable[str], named: Mapping[str, str]) -> int:
    """How many different column names among these cells are usual, or were given by the user."""
    given = {plain(name) for name in named.values() if name}
    words = {plain(cell) for cell in cells if len(cell) < 100}
    return sum(word in given or _is_usual(word) for word in words)


@functools.lru_cache(maxsize=4096)
def _is_usual(word: str) -> bool:
    return any(pattern.fullmatch(word) for role in _USUAL_NAMES for pattern in _PATTERNS[role])


def measurement_columns(names: Sequence[str], named: Mapping[str, str]) -> dict[str, str]:
    """Map our names to theirs for a table of measurements."""
    choice = _Choice(names, named)
    choice.require("star", "epoch")
    if choice.has_flux_for_magnitude():
        if "err" in choice.taken:
            choice.taken.setdefault("flux_err", choice.taken.pop("err"))
        choice.require("flux", "flux_err")
        choice.offer("exptime")
    else:
        choice.require("mag", "err")
    choice.offer("telescope", "field", "band", "frame", "airmass", "seeing", "is_target", "problem")
    choice.offer("time_scale")
    choice.offer_positions()
    if re.search("time|^ut|^t$", plain(choice.taken["epoch"])):
        choice.offer("day")
    return choice.taken


def catalogue_columns(names: Sequence[str], named: Mapping[str, str]) -> dict[str, str]:
    """Map our names to theirs for a table of standard magnitudes."""
    choice = _Choice(names, named)
    choice.require("star", "mag")
    choice.offer("err", "field", "band")
    return choice.taken


def possible_field(names: Sequence[str], columns: Mapping[str, str]) -> str | None:
    """An unused `object` or `target` column, which may name each star or each field."""
    unused = (name for name in names if name not in columns.values())
    return next((n for n in unused if re.fullmatch("(object|target|agn)(name)?", plain(n))), None)


def candidates(role: str, names: Sequence[str]) -> list[str]:
    """The columns that have the most telling of the usual names for one of ours."""
    for pattern in _PATTERNS[role]:
        if found := [name for name in names if pattern.fullmatch(plain(name))]:
            return found
    return []


class _Choice:
    """The columns taken so far. It starts with those that the user named."""

    def __init__(self, names: Sequence[str], named: Mapping[str, str]) -> None:
        self.names = names
        self.absent = {role for role, name in named.items() if not name}
        self.taken = {role: _find(name, names) for role, name in named.items() if name}

    def candidates(self, role: str) -> list[str]:
        if role in self.taken:
            return [self.taken[role]]
        free = [name for name in self.names if name not in self.taken.values()]
        return [] if role in self.absent else candidates(role, free)

    def offer(self, *roles: str) -> None:
        for role in roles:
            found = self.candidates(role)
            if len(found) > 1 and role not in _ANY_WILL_DO:
                raise PyticsError(
                    f"More than one column could be the {_DESCRIPTIONS.get(role, role)}: "
                    f"{listed(found)}. Choose one with {_option(role, found[0])}."
                )
            if found:
                self.taken[role] = found[0]

    def offer_positions(self) -> None:
        for pair in PAIRS:
            if all(map(self.candidates, pair)):
                self.offer(*pair)

    def require(self, *roles: str) -> None:
        for role in roles:
            self.offer(role)
            if role not in self.taken:
                raise PyticsError(
                    f"No column was recognised as the {_DESCRIPTIONS.get(role, role)} among "
                    f"{listed(self.names, most=30)}. Name it with {_option(role, 'NAME')}."
                )

    def has_flux_for_magnitude(self) -> bool:
        if {"mag", "flux"} <= self.taken.keys():
            raise PyticsError("--column names both mag and flux. Keep one of them.")
        if "mag" in self.taken or not self.candidates("flux"):
            return False
        if self.taken.keys() & {"flux", "flux_err"} or not self.candidates("mag"):
            return True
        errors, flux_errors = self.candidates("err"), self.candidates("flux_err")
        if errors and errors == flux_errors:
            raise PyticsError(
                f"{listed(errors)} could be the error of the magnitude or of the flux. Choose with "
                f"--column mag={self.candidates('mag')[0]} or "
                f"--column flux={self.candidates('flux')[0]}."
            )
        return bool(flux_errors) and not errors


def _option(role: str, name: str) -> str:
    setting = f"{role}={name}" if re.fullmatch(r"[\w.-]+", name) else f'"{role}={name}"'
    return f"--column {setting} (in Python, columns={{{role!r}: {name!r}}})"


def _find(name: str, names: Sequence[str]) -> str:
    if name in names:
        return name
    alike = [other for other in names if plain(other) == plain(name)]
    if len(alike) != 1:
        raise unknown("column", name, names)
    return alike[0]
