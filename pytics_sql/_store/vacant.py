"""An optional column of `measurements` is not stored until a row has a value in it.

DuckDB buffers and compresses nulls like any values, and most tables leave most of these columns
empty. So each starts *vacant*: generated as null, which reads the same but cannot be written.
"""

import polars as pl

from pytics_sql._store.database import Database

_VACANT = """
select name, type from pragma_table_info('_store.measurements') where dflt_value is not null
"""


def vacant_columns(db: Database) -> dict[str, str]:
    """The type of each."""
    return dict(db.execute(_VACANT))


def make_room(db: Database, *columns: str) -> None:
    """Let these columns be written. It is undone with the transaction."""
    for name, kind in vacant_columns(db).items():
        if name in columns:
            db.execute(f"alter table _store.measurements drop column {name}")
            db.execute(f"alter table _store.measurements add column {name} {kind}")


def add_measurements(db: Database, rows: pl.DataFrame) -> None:
    if filled := [column.name for column in rows if column.count()]:
        make_room(db, *filled)
        db.insert("measurements", rows.select(filled))
