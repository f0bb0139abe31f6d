"""Rearrange the tables of programs that put a star or a band in a column's name."""

import re
from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from pytics_sql._formats.table import FAULT, LINE, ROW, Table, with_constants
from pytics_sql._reading.columns import candidates
from pytics_sql._reading.names import parse_names

_APERTURE_FLUX = re.compile(r"Source-Sky_([A-Z]+\d+)", re.IGNORECASE)
_APERTURE_COLUMN = re.compile(r"(.+)_([A-Z]+\d+)", re.IGNORECASE)
_BAND_MAGNITUDE = re.compile(r"mag_inst_(?!err|unc|sig|cal)(.+)", re.IGNORECASE)


def one_row_a_measurement(table: Table, named: Mapping[str, str]) -> Table:
    """Bring AstroImageJ and stellarphot tables to the usual layout, and leave others alone."""
    if apertures := _suffixes(_APERTURE_FLUX, table.names):
        return _astroimagej(table, list(apertures))
    magnitudes = _suffixes(_BAND_MAGNITUDE, table.names)
    others = [name for name in table.names if name not in magnitudes.values()]
    if magnitudes and not {"mag", "flux"} & named.keys() and not candidates("mag", others):
        return _stellarphot(table, magnitudes, named)
    return table


def _suffixes(pattern: re.Pattern[str], names: Sequence[str]) -> dict[str, str]:
    return {match[1]: name for name in names if (match := pattern.fullmatch(name))}


def _astroimagej(table: Table, apertures: list[str]) -> Table:
    """One row an image becomes one row an aperture: `Peak_T1` is the `Peak` of star `T1`."""
    per_star: dict[str, dict[str, str]] = {}
    per_image = {}
    for name in table.names:
        if (match := _APERTURE_COLUMN.fullmatch(name)) and match[2] in apertures:
            per_star.setdefault("RA [hours]" if match[1] == "RA" else match[1], {})[match[2]] = name
        else:
            per_image["frame" if name.casefold() == "label" else name] = name

    def originals(star: str, wanted: list[str]) -> dict[str, str]:
        own = {name: columns[star] for name, columns in per_star.items() if star in columns}
        return {name: original for name, original in (per_image | own).items() if name in wanted}

    def chunks(wanted: list[str]) -> Iterator[pl.DataFrame]:
        sources = {star: originals(star, wanted) for star in apertures}
        needed = {original for columns in sources.values() for original in columns.values()}
        for chunk in table.chunks(sorted(needed)):
            marks = [name for name in (ROW, FAULT, LINE) if name in chunk]
            stars = [
                chunk[marks].with_columns(
                    *(chunk[original].alias(name) for name, original in columns.items()),
                    star=pl.lit(star.upper()),
                )
                for star, columns in sources.items()
            ]
            yield pl.concat(stars, how="diagonal_relaxed").sort(ROW, maintain_order=True)

    return Table(list(dict.fromkeys(["star", *per_star, *per_image])), chunks)


def _stellarphot(table: Table, magnitudes: dict[str, str], named: Mapping[str, str]) -> Table:
    """`mag_inst` is, on each row, the `mag_inst_<band>` of that row's band."""
    bands = [named["band"]] if named.get("band") in table.names else candidates("band", table.names)
    if len(magnitudes) > 1 and not bands:
        return table

    def chunks(wanted: list[str]) -> Iterator[pl.DataFrame]:
        needed = {*wanted, *magnitudes.values(), *bands[:1]} - {"mag_inst"}
        for chunk in table.chunks(sorted(needed)):
            choices = [pl.col(name) for name in magnitudes.values()]
            if len(choices) > 1:
                band = parse_names(chunk[bands[0]], "band")
                choices = [pl.when(band == b).then(name) for b, name in magnitudes.items()]
            yield chunk.with_columns(mag_inst=pl.coalesce(choices))

    others = [name for name in table.names if name not in magnitudes.values()]
    joined = Table([*others, "mag_inst"], chunks)
    return joined if bands else with_constants(joined, {"band": next(iter(magnitudes))})
