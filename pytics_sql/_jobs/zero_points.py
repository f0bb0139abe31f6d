"""Putting a warehouse's lightcurves on a standard magnitude scale."""

import math
from typing import Any, get_args

import polars as pl

from pytics_sql._base.bands import System, standard_name, usual_system, zero_mag_jy
from pytics_sql._base.errors import PyticsError, counted, listed, warn
from pytics_sql._base.pairs import DEFAULT, Pair
from pytics_sql._base.resources import sql
from pytics_sql._colour.zero_point import fit_zero_point
from pytics_sql._jobs.solutions import require_current
from pytics_sql._reading import ReadOptions, count_problems, read_catalogue
from pytics_sql._store.database import Database

_MISMATCH = 0.2  # mag: more scatter than colour terms explain


def add_catalogue(
    db: Database, source: Any, pairs: list[Pair], options: ReadOptions, system: System | None
) -> None:
    """Store standard magnitudes in place of each pair's earlier ones, and fit its zero point."""
    rows = read_catalogue(source, options)
    if unusable := count_problems(rows):
        if not rows["problem"].null_count():
            raise PyticsError(f"No row of the catalogue is usable: {counted(unusable)}.")
        warn(f"Left out {sum(unusable.values())} catalogue rows: {counted(unusable)}.")
    rows = _in_fields(db, rows.filter(pl.col("problem").is_null()), pairs)
    matches = {pair: _in_band(rows.filter(field=pair.field), pair, pairs) for pair in pairs}
    if not any(found.height for found in matches.values()):
        raise PyticsError(
            f"The catalogue has bands {listed(sorted(set(rows['band'])))}, and the warehouse "
            f"{listed(sorted({pair.band for pair in pairs}))}. Use the same names, or give --band."
        )
    with db.transaction():
        for pair, found in matches.items():
            if found.height:
                _store_catalogue(db, pair, found, system)
    if lacking := [
        p.band for p, found in matches.items() if p.field in rows["field"] and not found.height
    ]:
        warn(f"The catalogue has no magnitudes in band {listed(sorted(set(lacking)))}.")


def set_zero_point(
    db: Database, pairs: list[Pair], value: float, err: float, system: System | None
) -> None:
    """Store a user's own value, which outranks the catalogue until another is given."""
    if len(pairs) > 1:
        raise PyticsError("A zero point belongs to one field and band. Give --field and --band.")
    if not (math.isfinite(value) and 0 <= err < math.inf):
        raise PyticsError(f"A zero point of {value} with an error of {err} cannot be used.")
    (pair,) = pairs
    run_id = require_current(db, pair)
    with db.transaction():
        _change_scale(db, pair, system)
        _store(db, pair, run_id, "user", zero_point=value, err=err)


def refit_zero_point(db: Database, pair: Pair, run_id: int) -> None:
    """Follow a new calibration, which has its own arbitrary constant."""
    if "user" in db.rows("_store.zero_points", pair, "source")["source"]:
        warn(
            f"The zero point given for {pair} belongs to an earlier calibration, whose constant "
            "differs. It is marked stale: give it again, or use `catalogue`."
        )
        return
    db.delete(pair, "zero_points")
    stars = db.select(sql("actions/catalogue_matches"), **pair._asdict(), run_id=run_id)
    if stars.height:
        fit = fit_zero_point(stars)
        _store(db, pair, run_id, "catalogue", **fit)
        if fit["scatter"] > _MISMATCH:
            warn(
                f"The catalogue stars of {pair} scatter by {fit['scatter']:.2f} mag about its zero "
                "point. Check that the catalogue is of this field and band, with the same ids."
            )


def _in_fields(db: Database, rows: pl.DataFrame, pairs: list[Pair]) -> pl.DataFrame:
    """The rows whose stars were measured, each with the field that it belongs to."""
    query = (
        "select distinct field, star from _store.measurements where list_contains($fields, field)"
    )
    measured = db.select(query, fields=[pair.field for pair in pairs])
    found = rows.rename({"field": "stated"}).join(measured, "star")
    if found.is_empty():
        raise PyticsError(
            f"No catalogue star is in the warehouse. It has ids like {listed(rows['star'][:3])}, "
            f"and the warehouse {listed(measured['star'].sort()[:3])}. Check --field and the ids."
        )
    stated, fields = (listed(found[name].unique().sort()) for name in ("stated", "field"))
    found = found.filter(pl.col("stated").fill_null(pl.col("field")) == pl.col("field"))
    if found.is_empty():
        raise PyticsError(
            f"The catalogue is of field {stated}, not {fields}. "
            "If it is the same field, ignore that column with --column field=."
        )
    if found.filter(pl.col("stated").is_null()).select("star", "band").is_duplicated().any():
        raise PyticsError(
            "The same star ids occur in several fields. Say whose catalogue this is with --field, "
            "or give it a `field` column."
        )
    return found


def _in_band(rows: pl.DataFrame, pair: Pair, pairs: list[Pair]) -> pl.DataFrame:
    """A catalogue's `g` serves LCO's `gp`, and one with no bands serves a field with one."""
    names = [pair.band, standard_name(pair.band)]
    names += [DEFAULT] if sum(other.field == pair.field for other in pairs) == 1 else []
    name = next((name for name in names if name in rows["band"]), pair.band)
    return rows.filter(band=name).select("star", "mag", "err")


def _store_catalogue(db: Database, pair: Pair, rows: pl.DataFrame, system: System | None) -> None:
    before = db.rows("zero_points", pair, "zero_point, err")
    db.delete(pair, "catalogue", "zero_points")
    db.insert("catalogue", rows, **pair._asdict())
    _change_scale(db, pair, system, moved=False)
    run_id = db.rows("_store.pairs", pair, "plain_run_id").item()
    if run_id is None:
        warn(f"The zero point of {pair} will be fitted when it is calibrated.")
    else:
        refit_zero_point(db, pair, run_id)
        after = db.rows("zero_points", pair, "zero_point, err")
        _change_scale(db, pair, None, moved=not after.equals(before))
        if after.is_empty():
            warn(f"The catalogue has no comparison star of {pair}, so there is no zero point.")


def _change_scale(db: Database, pair: Pair, system: System | None, moved: bool = True) -> None:
    if system not in (None, *get_args(System)):
        raise PyticsError(f"system must be 'AB' or 'Vega', not {system!r}.")
    assignments = "system = coalesce($system, system), scale_revision = scale_revision + $moved"
    db.update_pair(pair, assignments, system=system, moved=int(moved))


def _store(db: Database, pair: Pair, run_id: int, source: str, **fit: float) -> None:
    system = db.rows("_store.pairs", pair, "system").item() or usual_system(pair.band)
    flux = zero_mag_jy(pair.band, system)
    if flux is None:
        warn(f"The flux of Vega in band {pair.band!r} is not known, so there will be no mJy.")
    db.delete(pair, "zero_points")
    scale = {"source": source, "system": system, "zero_mag_jy": flux}
    db.insert_row("zero_points", **pair._asdict(), run_id=run_id, **scale, **fit)
