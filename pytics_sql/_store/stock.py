"""Which pairs a warehouse holds, with fingerprints of their measurements."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import polars as pl

from pytics_sql._base.pairs import Pair
from pytics_sql._base.resources import sql
from pytics_sql._store.database import Database
from pytics_sql._store.schema import columns_of, tables

_TIMES = """
select distinct telescope, epoch from _store.measurements where list_contains($fields, field)
"""
# The tables that outlive a pair's measurements.
_KEPT = (
    "measurements",
    "rejected",
    "decisions",
    "exclusions",
    "frames",
    "apertures",
    "file_apertures",
)


def take_stock(db: Database, fields: Collection[str] | None = None) -> None:
    """Bring `pairs` up to date with the measurements of these fields, or of all."""
    names = None if fields is None else list(fields)
    found = {Pair(f, b): rest for f, b, *rest in db.execute(sql("actions/contents"), fields=names)}
    note_exclusions(db, note_contents(db, found, fields))


def note_contents(
    db: Database, found: Mapping[Pair, Sequence[Any]], fields: Collection[str] | None
) -> set[str]:
    """Store each pair's rows, last epoch and fingerprint. Returns the fields that have changed."""
    known = {
        Pair(field, band): contents
        for field, band, contents in db.execute("select field, band, contents from _store.pairs")
        if fields is None or field in fields
    }
    for pair in known.keys() - found.keys():
        _drop(db, pair)
    changed = [pair for pair in found if found[pair][-1] != known.get(pair)]
    for pair in changed:
        values = dict(zip(("n_rows", "last_epoch", "contents"), found[pair], strict=True))
        if pair in known:
            db.update_pair(pair, **values)
        else:
            db.insert_row("pairs", **pair._asdict(), **values)
    return {pair.field for pair in changed}


def note_exclusions(db: Database, fields: Collection[str]) -> None:
    """Fingerprint what is excluded, so that a rule touches only the pairs that it bears on."""
    db.execute(
        "update _store.pairs set excluded = null "
        "where excluded is not null and list_contains($fields, field)",
        fields=list(fields),
    )
    if fields and db.value("select count(*) from _store.exclusions"):
        if db.value("select count(night) from _store.exclusions"):
            db.insert(
                "noons",
                noons(db, fields).join(db.select("from _store.noons"), "telescope", how="anti"),
            )
        for *pair, excluded in db.execute(sql("actions/excluded_contents"), fields=list(fields)):
            db.update_pair(Pair(*pair), excluded=excluded)


def noons(db: Database, fields: Collection[str]) -> pl.DataFrame:
    """Each telescope's `shift`: as it was noted, or else from its times in these fields."""
    times = db.select(_TIMES, fields=list(fields))
    found = db.select(sql("store/nights").replace("_store.epochs", "times"), times=times)
    return found.update(db.select("from _store.noons"), "telescope")


def tables_with(*columns: str) -> list[str]:
    """The stored tables that have all these columns."""
    return [name for name in tables() if columns_of(name).keys() >= set(columns)]


def parameter_tables() -> list[str]:
    """The tables that hold a run's parameters."""
    return [name for name in tables_with("run_id") if name not in tables_with("field")]


def drop_parameters(db: Database, run_ids: set[int | None]) -> None:
    for run_id in run_ids - {None}:
        for table in parameter_tables():
            db.execute(f"delete from _store.{table} where run_id = $run_id", run_id=run_id)


def _drop(db: Database, pair: Pair) -> None:
    """Drop all that was derived for a pair that has no measurements left. Decisions stay."""
    drop_parameters(db, set(db.row("_store.pairs", pair, "run_id, plain_run_id")))
    db.delete(pair, *(name for name in tables_with("field", "band") if name not in _KEPT))
