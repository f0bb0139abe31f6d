"""What follows any change to the stored rows."""

from collections.abc import Collection, Iterable

import polars as pl

from pytics_sql._jobs.restating import apply_renames, unify_times
from pytics_sql._jobs.settling import settle
from pytics_sql._store.database import Database
from pytics_sql._store.stock import take_stock


def reconcile(
    db: Database, fields: Collection[str], since: int = 0, also: Iterable[pl.DataFrame] = ()
) -> pl.DataFrame:
    """Restate, settle and count the rows of these fields. Files before `since` are as they were.

    Returns what `settle` does.
    """
    apply_renames(db, since)
    moved = unify_times(db, fields)
    effects = settle(db, fields, 0 if moved else since, also)
    take_stock(db, fields)
    return effects
