"""Names in a new file that are probably meant to be names in the warehouse."""

import re
from collections.abc import Iterator

import polars as pl

from pytics_sql._base.pairs import DEFAULT
from pytics_sql._base.resources import sql
from pytics_sql._reading import folded
from pytics_sql._store.database import Database


def known_names(db: Database) -> pl.DataFrame:
    return db.select(sql("actions/known_names"))


def probable_slips(db: Database, known: pl.DataFrame, seen: pl.DataFrame) -> Iterator[str]:
    """A message for each. `seen` has the new `field`, `band`, `telescope` and `star`."""
    renamed = set(db.execute("select role, given from _store.renames")) if known.height else set()
    for (role,), names in known.group_by("role", maintain_order=True):
        stored = {_loosely(name): name for name in names["name"]}
        for name in sorted(set(seen[role].drop_nulls()) - set(names["name"])):
            undo = "If that is a slip, take the file out again with `remove --file`."
            if (role, name) in renamed:
                continue
            if alike := stored.get(_loosely(name)):
                mend = undo if role == "field" else f"If they are one, use `rename --{role}`."
                yield f"The new {role} {name!r} was kept apart from the stored {alike!r}. {mend}"
            elif name == DEFAULT and role != "star":
                yield f"These rows name no {role}, unlike the stored ones: see --{role}. {undo}"


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]", "", folded(name))
