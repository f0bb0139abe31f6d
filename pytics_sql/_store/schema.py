"""The warehouse's tables and views, and the opening of its file."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.resources import QUERIES, sql
from pytics_sql._store.database import Database

FORMAT = 1
# DuckDB 2 writes files that older clients cannot open, unless it is asked not to.
_STORAGE = "v1.2.0"
_SCHEMAS = {"store": "_store", "views": "main"}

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


def create_tables(db: Database) -> None:
    files = sorted((QUERIES / "tables").glob("*.sql"))
    db.execute("create schema _store;\n" + "".join(sql(f"tables/{file.stem}") for file in files))


def create_views(db: Database, wanted: list[str], existing: set[str]) -> None:
    """Create the wanted views, and first those that they read, unless they are among `existing`."""
    files = view_files()
    for view in wanted:
        if view in files and view not in existing:
            existing.add(view)
            text = sql(files[view])
            create_views(db, re.findall(r"\b(?:_store|main)\.\w+", text), existing)
            db.execute(f"create or replace view {view} as\n{text}")


def descriptions(view: str) -> tuple[str, dict[str, str]]:
    """What a view's rows are and what its columns mean, from the comment that heads its file."""
    text = sql(f"views/{view}")
    columns = dict(re.findall(r"(?m)^-- (\w+): (.*)$", text))
    return text.splitlines()[0].removeprefix("-- "), _COMMON_COLUMNS | columns


def open_file(path: Path, read_only: bool) -> Database:
    """Open a warehouse, creating it if need be. Any other file is refused untouched."""
    if not path.exists():
        if read_only:
            raise PyticsError(f"There is no warehouse at {str(path)!r}. `ingest` creates one.")
        _create(path)
    if path.is_dir():
        example = str(path / "warehouse.duckdb")
        raise PyticsError(f"{str(path)!r} is a folder. Name a warehouse file, such as {example!r}.")
    with path.open("rb") as file:
        if file.read(12)[8:] != b"DUCK":
            raise _not_ours(path)
    try:
        db = _checked(path, read_only=True)
        if not read_only:
            db.connection.close()
    except duckdb.ConnectionException:
        pass  # this process has it open for writing, so checking it that way alters nothing
    else:
        if read_only:
            return db
    try:
        db = _checked(path, read_only=False)
    except duckdb.ConnectionException as error:
        raise PyticsError(
            f"This program already has {str(path)!r} open in another mode. Close that first."
        ) from error
    if not read_only:
        _refresh_views(db)
    return db


def _checked(path: Path, read_only: bool) -> Database:
    try:
        db = Database(duckdb.connect(path.absolute(), read_only=read_only))
    except (duckdb.IOException, duckdb.SerializationException) as error:
        if "lock" not in str(error).lower().replace("block", ""):
            raise PyticsError(f"Could not open {str(path)!r}. {error}") from error
        holder = re.search(r"\(PID \d+\)", str(error))
        raise PyticsError(
            f"{str(path)!r} is locked: it is in use by another process"
            f"{' ' + holder.group() if holder else ''}. DuckDB allows one writer or many readers. "
            "Wait for that process, or close the notebook or SQL client that has the file open."
        ) from error
    try:
        found = int(about(db, "format") or "")
    except (duckdb.Error, ValueError):
        db.connection.close()
        raise _not_ours(path) from None
    if found > FORMAT:
        db.connection.close()
        raise PyticsError(
            f"{str(path)!r} has format {found}, from a newer pytics-sql. This version reads format "
            f"{FORMAT}. Upgrade pytics-sql to open it."
        )
    return db


def _not_ours(path: Path) -> PyticsError:
    return PyticsError(
        f"{str(path)!r} is not a pytics-sql warehouse, and was left untouched. The warehouse comes "
        "first: to read this file, name a new warehouse and give this one to `ingest` after it."
    )


def _create(path: Path) -> None:
    """Build the file aside and link it into place, so that it is never seen half made."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=path.parent, prefix=".pytics-") as folder:
        draft = Path(folder).absolute() / "new.duckdb"
        with duckdb.connect(
            draft, config={"storage_compatibility_version": _STORAGE}
        ) as connection:
            db = Database(connection)
            with db.transaction():
                create_tables(db)
                set_about(db, "format", str(FORMAT))
            _refresh_views(db)
            with db.transaction():
                db.execute("checkpoint")
        # A log left by a warehouse that was deleted would be replayed into this one.
        Path(f"{path}.wal").unlink(missing_ok=True)
        try:
            os.link(draft, path)
        except OSError:  # another process got there first, or the file system has no links
            if not path.exists():
                draft.rename(path)


def _refresh_views(db: Database) -> None:
    """Views hold no data, so a warehouse simply takes those of the version that writes to it."""
    files = view_files()
    digest = hashlib.sha256("".join(map(sql, files.values())).encode()).hexdigest()
    if about(db, "views") == digest:
        return
    with db.transaction():
        create_views(db, list(files), set())
        for view in (name.removeprefix("main.") for name in files if name.startswith("main.")):
            grain, meanings = descriptions(view)
            comments = {f"view {view}": grain}
            for column in db.connection.sql(f"from {view}").columns:
                comments[f'column {view}."{column}"'] = meanings[column]
            for subject, text in comments.items():
                db.execute(f"comment on {subject} is {duckdb.ConstantExpression(text)}")
        set_about(db, "views", digest)


def about(db: Database, key: str) -> str | None:
    value: str | None = db.value("select value from _store.about where key = $key", key=key)
    return value


def set_about(db: Database, key: str, value: str) -> None:
    db.execute("delete from _store.about where key = $key", key=key)
    db.insert_row("about", key=key, value=value)
