"""What follows any change to the stored rows."""

from collections.abc import Collection, Iterable

import polars as pl

from pytics_sql._base.errors import warn
from pytics_sql._base.resources import sql
from pytics_sql._jobs.aiming import Aim, rename_lasting_ids, take_aim
from pytics_sql._jobs.apertures import mixed_apertures
from pytics_sql._jobs.identify import identify
from pytics_sql._jobs.restating import apply_renames, unify_times
from pytics_sql._jobs.settling import settle
from pytics_sql._store.database import Database
from pytics_sql._store.stock import take_stock


def reconcile(
    db: Database,
    fields: Collection[str],
    since: int = 0,
    also: Iterable[pl.DataFrame] = (),
    aim: Aim | None = None,
) -> pl.DataFrame:
    """Restate, match, settle and count the rows of these fields. Files from `since` on are new.

    Returns what `settle` does.
    """
    apply_renames(db, since)
    moved = unify_times(db, fields)
    moved |= _go_by_position(db, fields, since, aim)
    effects = settle(db, fields, 0 if moved else since, also)
    take_stock(db, fields)
    if not since and (complaint := mixed_apertures(db)):
        warn(complaint)
    return effects


def _go_by_position(db: Database, fields: Collection[str], since: int, aim: Aim | None) -> bool:
    """Find stars and targets by where they lie. Says whether rows of older files changed."""
    if aim is None:
        fields = [field for (field,) in db.execute(sql("actions/sky_fields"), fields=list(fields))]
        if not fields:
            return False
    changed = [identify(db, field, since, aim) for field in fields]
    apply_renames(db, 0 if any(changed) else since)
    if aim is not None:
        take_aim(db, fields, aim)
    if renamed := rename_lasting_ids(db, fields):
        apply_renames(db)
    return renamed or any(changed)
