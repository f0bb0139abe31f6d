"""Alignment on the target alone, with no comparison stars and no warehouse."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from pytics_sql._align import KEYS, TERMS, align_table, as_terms, carried_over, doubts
from pytics_sql._base.errors import PyticsError, warn
from pytics_sql._export import export_alignment
from pytics_sql._reading import expand
from pytics_sql._reading.lightcurves import read_lightcurves


@dataclass(frozen=True, repr=False, eq=False)
class Alignment:
    """What `align` returns.

    `lightcurves` has the rows and columns that were given, aligned, with extra noise in the errors.
    It adds the values as they were (`flux_before` or `mag_before`, and their errors), `err_sys`
    from the uncertainty of the terms, the walk's `model` and `model_err`, and `flag`.

    `telescopes` has the terms: flux before = `scale` * aligned flux + `offset`. `shrunk` names
    those that the data could not fix.
    """

    lightcurves: pl.DataFrame
    telescopes: pl.DataFrame
    _inputs: tuple[Path, ...] = ()

    def export(self, format: str | None, out: str | os.PathLike[str]) -> list[Path]:
        """Write into the folder `out`, in a format of `Warehouse.export`, and return the files.

        If `out` ends in .csv, .ecsv or .parquet, it is that one table.
        """
        place = Path(os.path.expanduser(out)).resolve()  # noqa: PTH111  (Path's may raise.)
        if any(place in (path, path.parent) for path in self._inputs):
            raise PyticsError(f"{os.fspath(out)!r} holds the input. Choose another with --out.")
        return export_alignment(self.lightcurves, self.telescopes, Path(out), format)

    def __repr__(self) -> str:
        terms = self.telescopes
        counts = {
            "points": self.lightcurves.height,
            "telescopes": terms["telescope"].n_unique(),
            "outliers": terms["n_outliers"].sum(),
            "telescopes with shrunk terms": terms["shrunk"].count(),
        }
        return f"<Alignment: {', '.join(f'{name} {count:,}' for name, count in counts.items())}>"


def align(
    frame: Any, *, terms: str | Iterable[str] = TERMS, columns: Mapping[str, str] | None = None
) -> Alignment:
    """Bring the telescopes that observed a target onto one scale, by the target's own variations.

    `frame` has `telescope`, `epoch` in days, and `flux, flux_err` in any unit or `mag, err`. It may
    be a table in memory or in a file, or PyROA's or PyCALI's input. `columns` maps our names to
    its own. Each field, band and star is aligned apart.

    `terms` chooses among each telescope's scale, offset and extra noise. They are fitted in flux to
    one damped random walk, with a mean scale of 1 and a mean offset of 0. A term that the data
    cannot fix is shrunk towards no change, with a warning. No row is dropped.
    """
    chosen = as_terms(terms)
    sources = expand(frame)
    given, in_mag = read_lightcurves(sources, columns or {})
    points, telescopes = align_table(given, chosen, in_mag=in_mag)
    _warn(points, telescopes)
    inputs = tuple(source.path.resolve() for source in sources if source.path)
    return Alignment(carried_over(points, given, in_mag), telescopes, inputs)


def _warn(points: pl.DataFrame, telescopes: pl.DataFrame) -> None:
    if count := points.filter(flag="unusable").height:
        warn(
            f"{count:,} of {points.height:,} rows lack a telescope, a time, a value or an error "
            "above zero. They are not aligned, and have the flag 'unusable'."
        )
    keys = [key for key in KEYS if key in telescopes]
    for part in telescopes.partition_by(keys) if keys else [telescopes]:
        where = ", ".join(f"{key} {part[key][0]!r}" for key in keys)
        for doubt in doubts(part):
            warn(f"In {where}: {doubt.message}" if keys else doubt.message)
