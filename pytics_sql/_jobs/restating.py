"""Bringing the files' names and times to the warehouse's. What a file said is kept beside them."""

from collections.abc import Collection

import polars as pl

from pytics_sql._base.errors import listed, warn
from pytics_sql._base.resources import sql
from pytics_sql._reading.scales import to_utc
from pytics_sql._store.database import Database
from pytics_sql._store.vacant import make_room

ROLES = ("telescope", "band", "star")  # in this order: the others can depend on the telescope
_TABLES = ("measurements", "rejected")
_ANY_RENAMED = "select 1 from _store.rows where given_{} is not null limit 1"


def apply_renames(db: Database, since: int = 0) -> None:
    """Give the rows of the files from `since` on the names that stand."""
    wanted = {role for (role,) in db.execute("select distinct role from _store.renames")}
    if not since:  # a rename may have been taken back
        wanted |= {role for role in ROLES if db.value(_ANY_RENAMED.format(role))}
    for role in (role for role in ROLES if role in wanted):
        make_room(db, f"given_{role}")
        for table in _TABLES:
            for statement in sql("actions/rename").format(table=table, role=role).split(";\n"):
                db.execute(statement, since=since)


def unify_times(db: Database, fields: Collection[str]) -> bool:
    """Where a field's files differ in time scale, convert them to UTC. Says whether any moved."""
    if not db.value("select count(time_scale) from _store.files"):
        return False
    return any([_unify(db, field) for field in sorted(fields)])  # noqa: C419  (All must be done.)


def _unify(db: Database, field: str) -> bool:
    times = db.select(sql("actions/given_times"), field=field)
    position = db.execute(sql("actions/field_position"), field=field)
    converting = times["time_scale"].n_unique() > 1 and bool(position)
    parts = [times.clear().with_columns(wanted="given")]
    for (scale,), part in times.group_by("time_scale"):
        utc = to_utc(part["given"], str(scale), *position[0]) if converting and scale else None
        parts.append(part.with_columns(wanted="given" if utc is None else utc.round(8)))
    moved = pl.concat(parts).filter(pl.col("wanted") != pl.col("epoch"))
    if moved.is_empty():
        return False
    make_room(db, "given_epoch")
    for table in _TABLES:
        db.execute(sql("actions/move_times").format(table=table), field=field, moved=moved)
    if converting:
        scales = listed(moved["time_scale"].unique().sort())
        warn(
            f"The files of field {field!r} differ in time scale, so times in {scales} were "
            "converted to UTC at the Earth. The `files` view has each file's scale."
        )
    return True
