"""Which stars are targets."""

import polars as pl

from pytics_sql._base.errors import PyticsError, listed, unknown, warn
from pytics_sql._base.resources import sql
from pytics_sql._store.database import Database

_STARS = "select distinct field, star from _store.rows where list_contains($fields, field)"


def add_targets(
    db: Database, seen: pl.DataFrame, named: tuple[str, ...], unmatched: pl.DataFrame | None = None
) -> None:
    """Note the targets that are `named`, and those that the input marks as `is_target`.

    A target is named once for its field. Tonight's file need not hold it. `unmatched` has the
    marked rows that were read without a star.
    """
    stars = set(seen.select("field", "star").drop_nulls().rows())
    fields = sorted(set(seen["field"].drop_nulls()))
    known = set(db.execute("select field, star from _store.targets"))
    stars |= {(field, star) for field, star in known if field in fields}
    if not set(named) <= {star for _, star in stars}:
        stars |= {row for row in db.execute(_STARS, fields=fields) if row[1] is not None}
    targets = set(seen.filter("is_target").select("field", "star").drop_nulls().rows())
    targets |= {(field, star) for field, star in stars if star in named}
    for name in sorted(set(named) - {star for _, star in stars}):
        targets |= _by_label(db, fields, name, {star for _, star in stars})
    if unmatched is not None and unmatched.height:
        targets |= set(db.execute(sql("actions/stars_behind"), marked=unmatched))
    for field, star in sorted(targets - known):
        db.insert_row("targets", field=field, star=star)
    if db.value("select count(*) from _store.renames"):
        db.act("follow_targets")
    if without := sorted(set(fields) - {field for field, _ in targets | known}):
        warn(
            f"No target is named in field {listed(without)}. Name one with --target or --target-at."
        )


def _by_label(db: Database, fields: list[str], name: str, stars: set[str]) -> set[tuple[str, ...]]:
    """The stars that some files know by this id, though they are stored under another."""
    if found := db.execute(sql("actions/labelled_stars"), fields=fields, label=name):
        return set(found)
    error = unknown("star", name, stars)
    if db.value("select 1 from _store.frames where list_contains($fields, field)", fields=fields):
        raise PyticsError(f"{error} To give that name to the star at a position, add --target-at.")
    raise error
