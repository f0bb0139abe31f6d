"""Which stars are targets."""

import polars as pl

from pytics_sql._base.errors import listed, unknown, warn
from pytics_sql._store.database import Database

_STARS = "select distinct field, star from _store.rows where list_contains($fields, field)"


def add_targets(db: Database, seen: pl.DataFrame, named: tuple[str, ...]) -> None:
    """Note the targets that are `named`, and those that the input marks as `is_target`.

    A target is named once for its field. Tonight's file need not hold it.
    """
    stars = set(seen.select("field", "star").drop_nulls().rows())
    fields = sorted(set(seen["field"].drop_nulls()))
    known = set(db.execute("select field, star from _store.targets"))
    stars |= {(field, star) for field, star in known if field in fields}
    if not set(named) <= {star for _, star in stars}:
        stars |= {row for row in db.execute(_STARS, fields=fields) if row[1] is not None}
    for name in set(named) - {star for _, star in stars}:
        raise unknown("star", name, (star for _, star in stars))
    marked = set(seen.filter("is_target").select("field", "star").drop_nulls().rows())
    targets = marked | {(field, star) for field, star in stars if star in named}
    for field, star in sorted(targets - known):
        db.insert_row("targets", field=field, star=star)
    if db.value("select count(*) from _store.renames"):
        db.act("follow_targets")
    if without := sorted(set(fields) - {field for field, _ in targets | known}):
        warn(f"No target is named in field {listed(without)}. Name one with --target.")
