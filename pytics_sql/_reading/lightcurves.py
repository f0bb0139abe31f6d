"""Read lightcurves of a target alone: tables, and the input files of PyROA and PyCALI."""

import logging
import math
import re
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from pytics_sql._base.bands import blue_to_red
from pytics_sql._base.errors import PyticsError, listed, unknown, warn
from pytics_sql._base.pairs import DEFAULT
from pytics_sql._formats.opening import blaming, open_table
from pytics_sql._formats.sources import Source, expand
from pytics_sql._formats.streams import text_blocks
from pytics_sql._formats.table import FAULT
from pytics_sql._reading import values
from pytics_sql._reading.columns import Choice, possible_field
from pytics_sql._reading.names import parse_names
from pytics_sql._reading.options import ReadOptions
from pytics_sql._reading.times import clock_of
from pytics_sql._reading.usual_names import candidates

_NAMES = ("field", "band", "star", "telescope")
_ROLES = (*_NAMES, "epoch", "mag", "err", "flux", "flux_err")
_BARE = ("epoch", "flux", "flux_err")
_PYCALI_HEADING = re.compile(r"\s*#\s*(\S+)\s+(\d+)\s*")


class Lightcurves(NamedTuple):
    """`rows` has `telescope`, `epoch`, and `mag, err` or `flux, flux_err`, among any others."""

    rows: pl.DataFrame
    in_mag: bool


def read_lightcurves(sources: Any, columns: Mapping[str, str]) -> Lightcurves:
    """Every row and column of the sources. The columns that are understood take our names."""
    for role in columns.keys() - set(_ROLES):
        raise unknown("--column name", role, _ROLES)
    options, found = ReadOptions(columns=columns), _inputs(expand(sources))
    parts = []
    for source in found:
        with blaming(source):
            parts.append(_read(source, options, alone=len(found) == 1))
    if len({part.in_mag for part in parts}) > 1:
        in_mag = [source.name for source, part in zip(found, parts, strict=True) if part.in_mag]
        raise PyticsError(f"{listed(in_mag)} has magnitudes, and the rest fluxes. Give one kind.")
    rows = pl.concat((part.rows for part in parts), how="diagonal_relaxed")
    return Lightcurves(rows, parts[0].in_mag)


def _inputs(sources: list[Source]) -> list[Source]:
    """All but empty files, and the `<object>_<band>.dat` that PyROA writes beside its input."""
    merged = {
        path.with_name(f"{path.stem.rpartition('_')[0]}.dat")
        for source in sources
        if (path := source.path) and path.stem.count("_") >= 2
    }
    unread = [s for s in sources if s.path and (s.path in merged or not s.path.stat().st_size)]
    if len(unread) == len(sources):
        raise PyticsError(f"There are no rows in {listed(source.name for source in sources)}.")
    if unread:
        names = listed(source.name for source in unread)
        logging.getLogger("pytics_sql").info("Not read, as empty or PyROA's result: %s", names)
    return [source for source in sources if source not in unread]


def _read(source: Source, options: ReadOptions, alone: bool) -> Lightcurves:
    cells = _pycali(source.path) if source.path else None
    if cells is None:
        cells = _cells(source, options)
    else:  # The file is one whole lightcurve, and has no other name.
        options = ReadOptions(columns={"star": "star"})
        cells = cells.select(pl.lit(_stem(source).removesuffix("_pycali")).alias("star"), pl.all())
    taken = _columns(cells, options.columns)
    comma = values.has_decimal_commas(cells[taken[role]] for role in taken.keys() - set(_NAMES))
    parsed = {role: _parse(role, cells[name], comma, alone) for role, name in taken.items()}
    theirs = {name: role for role, name in taken.items()}
    kept = (name for name in cells.columns if name in theirs or name not in taken)
    rows = pl.DataFrame(
        parsed[theirs[name]].alias(theirs[name]) if name in theirs else cells[name] for name in kept
    )
    if "telescope" not in taken:
        named = {k: pl.lit(v) for k, v in _from_name(source, alone).items() if k not in taken}
        rows = rows.select(**named, **{name: rows[name] for name in rows.columns})
    return Lightcurves(rows, "mag" in taken)


def _cells(source: Source, options: ReadOptions) -> pl.DataFrame:
    table = open_table(source, options.hints)
    chunks = list(table.chunks(list(table.names)))
    if not any(chunk.height for chunk in chunks):
        raise PyticsError("There are no rows to align.")
    cells = pl.concat(chunks, how="diagonal_relaxed")
    if FAULT in cells and (count := cells[FAULT].count()):
        fault = cells[FAULT].drop_nulls()[0]
        warn(f"{source.name}: {count} lines cannot be read, the first because {fault}.")
    cells = cells.select(table.names)
    if cells.columns == ["col1", "col2", "col3"] and not any(options.columns.values()):
        return cells.rename(dict(zip(cells.columns, _BARE, strict=True)))
    return cells


def _columns(cells: pl.DataFrame, named: Mapping[str, str]) -> dict[str, str]:
    """Our names for theirs. Of magnitudes and fluxes side by side, the fuller are aligned."""
    names, named = cells.columns, dict(named)
    ours = [pair for pair in (("mag", "err"), ("flux", "flux_err")) if set(pair) <= set(names)]
    if ours and not named.keys() & {"mag", "flux"}:
        fuller = max(ours, key=lambda pair: cells[pair[0]].count())
        named = {name: name for name in fuller} | named
    if "star" not in named:  # An `id` that numbers the rows names no object.
        stars = (n for n in candidates("star", names) if n not in named.values())
        named["star"] = next((n for n in stars if 2 * cells[n].n_unique() <= cells.height), "")
    choice = Choice(names, named)
    choice.require("epoch")
    choice.require_brightness(prefer_flux=False)
    choice.offer("telescope", "field", "band")
    taken = choice.taken
    if "field" not in taken.keys() | named.keys() and (field := possible_field(names, taken)):
        taken["field"] = field
    return {role: name for role, name in taken.items() if role in _ROLES and name in names}


def _parse(role: str, column: pl.Series, comma: bool, alone: bool) -> pl.Series:
    if role in _NAMES:
        return parse_names(column, role)
    numbers = values.numbers(column, comma) if not column.dtype.is_temporal() else None
    if role != "epoch" and numbers is not None:
        return numbers / 1000 if "mmag" in column.name.casefold() else numbers
    if alone and numbers is not None and numbers.count():
        return numbers  # Only differences of time matter, so one table keeps its own clock.
    return clock_of(column, comma).mjd(column, comma, None)


def _from_name(source: Source, alone: bool) -> dict[str, str]:
    """`<object>_<band>_<telescope>`, as PyROA names its files, or the telescope alone."""
    parts = _stem(source).rsplit("_", 2)
    if source.path and len(parts) == 3:
        return dict(zip(("star", "band", "telescope"), parts, strict=True))
    if alone:
        return {"telescope": DEFAULT}
    if source.path and blue_to_red(parts[-1])[0] == math.inf:  # A band is no telescope.
        return {"telescope": "_".join(parts)}
    raise PyticsError(
        "Nothing says which telescope it is from. Add a `telescope` column, or name each file "
        "<object>_<band>_<telescope>.dat."
    )


def _stem(source: Source) -> str:
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", source.name)).stem


def _pycali(path: Path) -> pl.DataFrame | None:
    """Each telescope is a line `# <code> <N>` and N rows. None if the file is not like that."""
    with closing(text_blocks(path, None, size=2**12)) as blocks:
        start = next(blocks, "").strip().split("\n")
    if not _PYCALI_HEADING.fullmatch(start[0]) or not re.match(r"\s*[-+.\d]", "".join(start[1:2])):
        return None
    rows: list[list[str]] = []
    promised: list[tuple[str, int]] = []
    for number, line in enumerate("".join(text_blocks(path, None)).split("\n"), start=1):
        if heading := _PYCALI_HEADING.fullmatch(line):
            promised.append((heading[1], int(heading[2])))
        elif len(cells := line.split()) == len(_BARE):
            rows.append([promised[-1][0], *cells])
        elif cells:
            raise PyticsError(f"Line {number} is neither `# <code> <N>` nor time, flux and error.")
    table = pl.DataFrame(rows, dict.fromkeys(["telescope", *_BARE], pl.String), orient="row")
    for code in dict(promised):
        said = sum(count for name, count in promised if name == code)
        if (held := table.filter(telescope=code).height) != said:
            raise PyticsError(f"The heading of {code!r} promises {said} rows, but {held} follow.")
    return table
