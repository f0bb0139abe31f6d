"""Gather what holds for all of a file's rows, from its name, an observing log and its header.

In that order they outrank one another. The table's own columns come second, after the name.
"""

from collections.abc import Mapping

import polars as pl

from pytics_sql._formats.sources import Source
from pytics_sql._formats.table import Table
from pytics_sql._reading.columns import find
from pytics_sql._reading.file_names import facts_in_name, frame_name
from pytics_sql._reading.headers import header_fact, header_time
from pytics_sql._reading.logs import Log
from pytics_sql._reading.options import ReadOptions
from pytics_sql._reading.usual_names import candidates

Facts = dict[str, pl.Series]

_FROM_HEADER = ("band", "telescope", "exptime", "airmass", "seeing")


def outside_facts(
    source: Source, table: Table, named: Mapping[str, str], options: ReadOptions, log: Log | None
) -> tuple[Facts, list[str]]:
    """Our columns that do not come from the table, one row long, and what to say about them."""

    def is_open(role: str) -> bool:
        """Whether neither the user nor the table has settled this column."""
        if role in named:
            return bool(named[role]) and find(named[role], table.names) is None
        return not candidates(role, table.names)

    facts: Facts = {}
    if log:
        logged = log.facts(source.path)
        facts = {
            r: fact
            for r, fact in logged.items()
            if is_open(r) and (r not in named or log.has_column(named[r]))
        }
        if "epoch" not in facts:
            facts.pop("time_scale", None)
    if options.name_pattern:
        in_name = facts_in_name(source.path, options.name_pattern)
        if "epoch" in in_name and "epoch" in facts:  # A name often holds no more than the night.
            del in_name["epoch"]
        facts |= {role: fact for role, fact in in_name.items() if role not in named}
    keys = {
        role: name.upper() for role, name in named.items() if is_open(role) and role not in facts
    }
    usual = [role for role in _FROM_HEADER if role not in {*named, *facts}]
    # A table with ids and times of its own speaks for itself. A source's FWHM is not the seeing.
    is_part = "epoch" in facts or is_open("epoch") or is_open("star")
    usual = [role for role in usual if is_part and (is_open(role) or role == "seeing")]
    facts |= _from_header(table, dict.fromkeys(usual) | keys)
    notes = []
    if "epoch" not in facts and is_open("epoch"):
        exptime = facts.get("exptime", header_fact(table.keywords, "exptime"))
        time, note = header_time(
            table.keywords, None if exptime is None else exptime[0], keys.get("epoch")
        )
        facts, notes = facts | time, [note] if time else []
    if "epoch" in facts and source.path and "frame" not in {*facts, *named} and is_open("frame"):
        facts["frame"] = pl.Series("file", [frame_name(source.path, options.name_pattern)])
    return facts, notes


def _from_header(table: Table, keys: Mapping[str, str | None]) -> Facts:
    """`camera=camera` finds the camera under its usual keyword."""
    found = {
        role: header_fact(
            table.keywords, role, None if key == role.upper() and key not in table.keywords else key
        )
        for role, key in keys.items()
        if role != "epoch"
    }
    return {role: fact for role, fact in found.items() if fact is not None}
