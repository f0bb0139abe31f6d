"""The warehouse's tables and views."""

import hashlib
import re
from collections.abc import Container, Iterable
from functools import cache

import duckdb

from pytics_sql._base.resources import QUERIES, sql
from pytics_sql._store.database import Database

FORMAT = 2
_SCHEMAS = {"store": "_store", "views": "main"}
_COLUMNS = """
select table_name, column_name from duckdb_columns
where (database_name, schema_name) = (current_database(), $schema)
and list_contains($views, table_name)
"""

# Columns that mean the same in every view that does not describe them itself.
_COMMON_COLUMNS = {
    "field": "The field: one patch of sky, with its own stars.",
    "band": "The filter.",
    "star": "The star's id, as text.",
    "telescope": "The telescope.",
    "epoch": "Time (MJD).",
    "frame": "The image's name, if the input had one.",
    "airmass": "Airmass, if the input had it.",
    "seeing": "Seeing, if the input had it.",
    "file": "The input file, as it was named.",
    "row": "The line or row in that file.",
    "mag_raw": "Instrumental magnitude, as read.",
    "err_raw": "Quoted error, as read.",
    "offset_err": "The error of the offset.",
    "sigma_err": "The error of sigma.",
    "colour": "The difference of its mean magnitudes in the two bands.",
    "colour_err": "Its error, apart from that of the zero points.",
    "is_target": "Whether the star is a target.",
    "stale": "Whether something that this rests on has changed since it was derived.",
}


@cache
def view_files() -> dict[str, str]:
    """Each view's qualified name, and its file in `queries/`."""
    return {
        f"{schema}.{path.stem}": f"{folder}/{path.stem}"
        for folder, schema in _SCHEMAS.items()
        for path in sorted((QUERIES / folder).glob("*.sql"))
    }


@cache
def tables() -> dict[str, str]:
    """Each stored table's name, and the statement that creates it."""
    text = "".join(sql(f"tables/{path.stem}") for path in sorted(QUERIES.glob("tables/*.sql")))
    return {m[1]: m[0] for m in re.finditer(r"(?s)create table _store\.(\w+).*?\);\n", text)}


@cache
def columns_of(table: str) -> dict[str, str]:
    """The type of each column of a stored table."""
    return dict(re.findall(r"[(,]\s*(\w+) (\w+(?:\[\])?)", re.sub("--.*", "", tables()[table])))


def create_tables(db: Database, but: Container[str] = ()) -> None:
    statements = (text for name, text in tables().items() if name not in but)
    db.execute("create schema if not exists _store;\n" + "".join(statements))
    set_about(db, "format", str(FORMAT))


def create_views(db: Database, wanted: Iterable[str], existing: set[str]) -> None:
    """Create the wanted views, and first those that they read, unless they are among `existing`."""
    files = view_files()
    for view in wanted:
        if view in files and view not in existing:
            existing.add(view)
            text = sql(files[view])
            create_views(db, re.findall(r"\b(?:_store|main)\.\w+", text), existing)
            db.execute(f"create or replace view {view} as\n{text}")


def public_views() -> list[str]:
    return [name.removeprefix("main.") for name in view_files() if name.startswith("main.")]


@cache
def descriptions(view: str) -> tuple[str, dict[str, str]]:
    """What a view's rows are and what its columns mean, from the comment that heads its file."""
    text = sql(f"views/{view}")
    columns = dict(re.findall(r"(?m)^-- (\w+): (.*)$", text))
    return text.splitlines()[0].removeprefix("-- "), _COMMON_COLUMNS | columns


def refresh_views(db: Database, but: set[str] | None = None) -> None:
    """Views hold no data, so a warehouse simply takes those of the version that writes to it."""
    files = view_files()
    digest = hashlib.sha256("".join(map(sql, files.values())).encode()).hexdigest()
    if about(db, "views") == digest:
        return
    create_views(db, files, but or set())
    comments = {f"view main.{view}": descriptions(view)[0] for view in public_views()}
    for view, column in db.execute(_COLUMNS, views=public_views(), schema=db.schema):
        comments[f'column main.{view}."{column}"'] = descriptions(view)[1][column]
    db.execute(
        ";".join(f"comment on {on} is {duckdb.ConstantExpression(c)}" for on, c in comments.items())
    )
    set_about(db, "views", digest)


def about(db: Database, key: str) -> str | None:
    value: str | None = db.value("select value from _store.about where key = $key", key=key)
    return value


def set_about(db: Database, key: str, value: str) -> None:
    db.execute("delete from _store.about where key = $key", key=key)
    db.insert_row("about", key=key, value=value)
