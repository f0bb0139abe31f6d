"""Colour indices, which are named by two bands."""

from collections.abc import Collection

from pytics_sql._base.bands import canonical


def bands_of(index: str, bands: Collection[str]) -> tuple[str, str] | None:
    """The two of `bands` that the index joins. `u` finds LCO's `up`, and a name may hold a hyphen.

    >>> bands_of("u-g", ["up", "gp"]), bands_of("u-g", ["gp"])
    (('up', 'gp'), None)
    """
    names = {canonical(band): band for band in sorted(bands)} | {band: band for band in bands}
    for blue, red in ((index[:i], index[i + 1 :]) for i, c in enumerate(index) if c == "-"):
        if blue in names and red in names and names[blue] != names[red]:
            return names[blue], names[red]
    return None
