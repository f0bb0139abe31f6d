"""Take the chosen columns from a table, and parse those that every kind of table shares."""

import logging
from collections.abc import Iterator, Mapping

import polars as pl

from pytics_sql._base.errors import PyticsError, listed
from pytics_sql._formats.table import FAULT, LINE, ROW, Table
from pytics_sql._reading import values
from pytics_sql._reading.names import parse_names
from pytics_sql._reading.positions import parse_positions

Cells = Mapping[str, pl.Series]

_NUMERIC = ("mag", "err", "flux", "flux_err", "exptime", "airmass", "seeing")
_NAMES = ("star", "field", "band", "telescope", "camera", "frame", "label", "time_scale")


def chosen_cells(name: str, table: Table, columns: Mapping[str, str]) -> Iterator[Cells]:
    """Yield each chunk's columns under our names. Each series still bears the user's name."""
    taken = [ours if ours == theirs else f"{ours}={theirs}" for ours, theirs in columns.items()]
    others = [column for column in table.names if column not in columns.values()]
    unused = f"; not used: {listed(others)}" if others else ""
    logging.getLogger("pytics_sql").info("%s: columns %s%s", name, ", ".join(taken), unused)
    for chunk in table.chunks(list(dict.fromkeys(columns.values()))):
        if chunk.height:
            marks = {mark: chunk[mark] for mark in (ROW, FAULT, LINE) if mark in chunk}
            yield marks | {ours: chunk[theirs] for ours, theirs in columns.items()}


def has_decimal_commas(cells: Cells) -> bool:
    """Whether the numbers of this chunk are written with decimal commas."""
    return values.has_decimal_commas(cells[r] for r in ("epoch", *_NUMERIC) if r in cells)


def parse(cells: Cells, decimal_comma: bool) -> pl.DataFrame:
    """The row numbers, names, numbers, flags and positions."""
    parsed = {"row": cells[ROW]}
    for role, column in cells.items():
        if role in _NAMES:
            parsed[role] = parse_names(column, role)
        elif role in _NUMERIC:
            numbers = values.numbers(column, decimal_comma)
            is_milli = role in ("mag", "err") and "mmag" in column.name.casefold()
            parsed[role] = numbers / 1000 if is_milli else numbers
        elif role == "flag":
            parsed[role] = values.is_raised(column)
        elif role == "is_target":
            parsed[role] = values.is_yes(column)
    return pl.DataFrame(parsed | parse_positions(cells, decimal_comma))


class Renamer:
    """Give all rows the field, band or telescope that the user named, unless it merges several."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names
        self._seen: dict[str, set[str]] = {role: set() for role in names}

    def __call__(self, rows: pl.DataFrame) -> pl.DataFrame:
        for role in self._names.keys() & set(rows.columns):
            seen = self._seen[role]
            seen.update(rows[role].filter(rows["mag"].is_not_null()).drop_nulls().unique())
            if len(seen) > 1:
                raise PyticsError(
                    f"--{role} {self._names[role]!r} was given, but the table has several: "
                    f"{listed(sorted(seen))}. It names rows and does not choose them. Leave "
                    f"--{role} out to keep them apart, or add --column {role}= to merge them."
                )
        return rows.with_columns(**{role: pl.lit(name) for role, name in self._names.items()})
