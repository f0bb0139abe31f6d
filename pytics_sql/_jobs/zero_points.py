"""Putting a warehouse's lightcurves on a standard magnitude scale."""

import math
from collections.abc import Iterator
from typing import Any, get_args

import polars as pl

from pytics_sql._base.bands import System, usual_system, zero_mag_jy
from pytics_sql._base.errors import PyticsError
from pytics_sql._base.pairs import Pair
from pytics_sql._base.resources import sql
from pytics_sql._checks import Finding
from pytics_sql._colour.zero_point import fit_zero_point
from pytics_sql._jobs.products import store_product
from pytics_sql._jobs.solutions import require_current
from pytics_sql._jobs.standards import identified
from pytics_sql._store.database import Database
from pytics_sql._store.decisions import Scope, add_decision, decide
from pytics_sql._store.ledger import Ledger, changing

_MISMATCH = 0.2  # mag: more scatter than colour terms explain


def choose_system(db: Database, scope: Scope | Pair, system: System | None) -> None:
    if system not in (None, *get_args(System)):
        raise PyticsError(f"system must be 'AB' or 'Vega', not {system!r}.")
    if system is not None:
        decide(db, scope, "system", system)


def set_zero_point(
    db: Database, pairs: list[Pair], value: float, err: float, system: System | None
) -> None:
    """Store a user's own value, which outranks the catalogue until another is given.

    Each calibration has its own arbitrary constant, so the value is kept with the magnitudes that
    the stars had when it was given.
    """
    if len(pairs) > 1:
        raise PyticsError("A zero point belongs to one field and band. Give --field and --band.")
    if not (math.isfinite(value) and 0 <= err < math.inf):
        raise PyticsError(f"A zero point of {value} with an error of {err} cannot be used.")
    (pair,) = pairs
    require_current(Ledger(db), pair)
    stars = dict(_stars(db, pair).filter("in_ensemble").select("star", "mean_mag").rows())
    with changing(db):
        choose_system(db, pair, system)
        add_decision(db, pair, "zero_point", {"value": value, "err": err, "stars": stars})


class ZeroPoints:
    """Makes a pair's zero point from the choice that stands."""

    def __init__(self, db: Database, ledger: Ledger) -> None:
        self._db, self._ledger = db, ledger

    def __call__(self, pair: Pair) -> None:
        db, decisions = self._db, self._ledger.decisions
        choice = decisions.zero_point(pair)
        system = decisions.of(pair, "system") or usual_system(pair.band)
        scale = {"system": system, "zero_mag_jy": zero_mag_jy(pair.band, system)}
        fit = choice and (_from_user if "value" in choice else _from_catalogue)(db, pair, choice)
        findings = list(_doubts(pair, fit, scale["zero_mag_jy"])) if choice else []
        if choice and choice.get("stars") == {}:
            message = (
                f"The zero point given for {pair} belongs to an earlier calibration, whose "
                "constant differs. It is marked stale: give it again, or use `catalogue`."
            )
            findings.append(Finding("zero_point", "warning", None, message))
        with db.transaction():
            db.delete(pair, "zero_points")
            if fit:
                db.insert_row("zero_points", **pair._asdict(), **scale, **fit)
            store_product(db, self._ledger, "zero_point", pair, findings)


def _stars(db: Database, pair: Pair) -> pl.DataFrame:
    return db.select(sql("actions/plain_stars"), **pair._asdict())


def _from_user(db: Database, pair: Pair, choice: dict[str, Any]) -> dict[str, Any] | None:
    """The value that leaves the stars' standard magnitudes as the user's value made them."""
    now = dict(_stars(db, pair).select("star", "mean_mag").rows())
    drifts = pl.Series(
        [mag - now[star] for star, mag in choice["stars"].items() if star in now], dtype=pl.Float64
    )
    if drifts.is_empty() and choice["stars"]:
        return None
    value = choice["value"] + (drifts.median() or 0)
    return {"source": "user", "zero_point": value, "err": choice["err"]}


def _from_catalogue(db: Database, pair: Pair, choice: dict[str, Any]) -> dict[str, Any] | None:
    query = "select star, mag, err, ra, dec from _store.standards where digest = $standards"
    stars = _stars(db, pair)
    found = identified(db.select(query, **choice), stars).join(stars.filter("usable"), "star")
    differences = found.sort("star").select(
        x=pl.col("mag") - pl.col("mean_mag"),
        err=(pl.col("err").fill_null(0) ** 2 + pl.col("mean_mag_err") ** 2).sqrt(),
    )
    return {"source": "catalogue", **fit_zero_point(differences)} if found.height else None


def _doubts(pair: Pair, fit: dict[str, Any] | None, flux: object) -> Iterator[Finding]:
    def finding(message: str) -> Finding:
        return Finding("zero_point", "warning", None, message)

    if not fit:
        yield finding(
            f"No comparison star of {pair} has a standard magnitude, so there is no zero point. "
            "Give a `catalogue` that has its stars, or a `zero-point`."
        )
        return
    if fit.get("scatter", 0) > _MISMATCH:
        yield finding(
            f"The catalogue stars of {pair} scatter by {fit['scatter']:.2f} mag about its zero "
            "point. Check that the catalogue is of this field and band, with the same ids."
        )
    if flux is None:
        yield finding(f"The flux of Vega in band {pair.band!r} is not known, so there is no mJy.")
