"""Opening a warehouse's file, and creating it."""

import os
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.locks import descriptor_of, is_duckdb, name_in_use
from pytics_sql._store.database import Database
from pytics_sql._store.migration import migrate, migrate_in_memory
from pytics_sql._store.schema import FORMAT, about, create_tables, refresh_views

# DuckDB 2 writes files that older clients cannot open, unless it is asked not to.
_STORAGE = "v1.2.0"
# POSIX speaks of a lock. Windows says that the file is in use, and DuckDB adds by whom.
_LOCKED = re.compile(r"\block\b|used by another process|already open in", re.IGNORECASE)


def open_file(path: Path, read_only: bool) -> Database:
    """Open a warehouse, creating it if need be. Any other file is refused untouched."""
    if not path.exists():
        if read_only:
            raise PyticsError(f"There is no warehouse at {str(path)!r}. `ingest` creates one.")
        _create(path)
    if path.is_dir():
        example = str(path / "warehouse.duckdb")
        raise PyticsError(f"{str(path)!r} is a folder. Name a warehouse file, such as {example!r}.")
    if not is_duckdb(path):
        raise _not_ours(path)
    db = _connect(path, read_only)
    try:
        _bring_up_to_date(db, read_only)
    except BaseException:
        db.connection.close()
        raise
    return db


def _connect(path: Path, read_only: bool) -> Database:
    """Look before writing, since opening for that can alter a file that is not ours."""
    try:
        db = _checked(path, read_only=True)
        if read_only:
            return db
        db.connection.close()
    except duckdb.ConnectionException:
        pass  # this process has it open for writing, so joining that alters nothing
    try:
        return _checked(path, read_only=False)
    except duckdb.ConnectionException as error:
        raise PyticsError(
            f"This program already has {str(path)!r} open in another mode. Close that first."
        ) from error


def _bring_up_to_date(db: Database, read_only: bool) -> None:
    is_old = about(db, "format") != str(FORMAT)
    if read_only and is_old:
        migrate_in_memory(db)
    elif not read_only:
        with db.transaction():
            if is_old:
                migrate(db)
            refresh_views(db)


def _checked(path: Path, read_only: bool) -> Database:
    shared = descriptor_of(path) is not None
    try:
        db = Database(duckdb.connect(name_in_use(path), read_only=read_only), shared=shared)
    except (duckdb.IOException, duckdb.SerializationException) as error:
        if not _LOCKED.search(str(error)):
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
                refresh_views(db)
            with db.transaction():
                db.execute("checkpoint")
        # A log left by a warehouse that was deleted would be replayed into this one.
        Path(f"{path}.wal").unlink(missing_ok=True)
        try:
            os.link(draft, path)
        except OSError:  # another process got there first, or the file system has no links
            if not path.exists():
                draft.rename(path)
