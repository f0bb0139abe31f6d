"""Work out how to read one source: its layout, its columns, and what is known from outside it."""

import re
from dataclasses import dataclass, field, replace

import polars as pl

from pytics_sql._formats.memory import is_bare_columns
from pytics_sql._formats.opening import open_table
from pytics_sql._formats.sources import Source
from pytics_sql._formats.table import Table
from pytics_sql._reading import aavso, astroimagej, layouts
from pytics_sql._reading.apertures import Aperture, apertures_of
from pytics_sql._reading.columns import find
from pytics_sql._reading.facts import outside_facts
from pytics_sql._reading.logs import Log
from pytics_sql._reading.options import ReadOptions
from pytics_sql._reading.usual_names import candidates

_PYTICS_ARRAYS = ("epoch", "band", "star", "mag", "err", "telescope", "airmass", "seeing")
BRIGHTNESS = {"mag", "err", "flux", "flux_err"}


@dataclass
class Plan:
    """An opened table. `facts` are our columns that hold for all its rows, one row long."""

    table: Table
    named: dict[str, str]
    facts: dict[str, pl.Series] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    is_astroimagej: bool = False

    @property
    def is_image(self) -> bool:
        return "epoch" in self.facts

    @property
    def is_catalogue(self) -> bool:
        """Whether it is as a source finder writes it: of one image, or without lasting ids."""
        return self.is_image or not self.has("star")

    @property
    def is_long(self) -> bool:
        """Whether it has its own ids and times, and so is not one of many small files."""
        return self.has("star") and self.has("epoch") and not self.facts.keys() & {"star", "epoch"}

    def has(self, role: str) -> bool:
        return role in self.facts or bool(self.named.get(role, candidates(role, self.table.names)))

    @property
    def apertures(self) -> list[Aperture]:
        """The fluxes to choose from. A plain flux, or one that the user named, leaves no choice."""
        found = [] if self.named.keys() & BRIGHTNESS else apertures_of(self.table)
        is_telling = self.is_catalogue and any(a.name not in ("flux", "mag") for a in found)
        return found if len(found) > 1 or is_telling else []


def plan_of(source: Source, options: ReadOptions, log: Log | None) -> Plan:
    plan = _rearranged(source, options)
    plan.facts, notes = outside_facts(source, plan.table, plan.named, options.name_pattern, log)
    plan.notes += notes
    return plan


def _rearranged(source: Source, options: ReadOptions) -> Plan:
    """The table with one row for each measurement."""
    if is_bare_columns(source.data):
        source = replace(source, data=dict(zip(_PYTICS_ARRAYS, source.data, strict=False)))
    table, named = open_table(source, options.hints), dict(options.columns)
    if any(layouts.STAR in name for name in named.values()):
        plan = Plan(layouts.wide(table, named), {r: layouts.starless(n) for r, n in named.items()})
    elif astroimagej.is_astroimagej(table):
        plan = Plan(astroimagej.one_row_an_aperture(table), named, is_astroimagej=True)
    elif source.path and aavso.is_aavso(table):
        table = aavso.reported_magnitudes(table, source.path, options.encoding)
        plan = Plan(table, named, notes=[aavso.NOTE])
    else:
        plan = Plan(layouts.stellarphot(table, named), named)
    # `epoch=HJD+2450000` says what a column named `HJD-2450000` would.
    if match := re.fullmatch(r"(.+?) ?\+ ?(\d{5,7}(?:\.\d+)?)", named.get("epoch", "")):
        plan.named["epoch"] = name = find(match[1], plan.table.names) or match[1]
        count = "JD" if len(match[2].split(".")[0]) == 7 else "MJD"
        plan.table = replace(plan.table, units={**plan.table.units, name: f"{count}-{match[2]}"})
    return plan
