"""Making a new warehouse that appears whole, or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pytics_sql._base.files import whole
from pytics_sql._store.new import NewDatabase
from pytics_sql._store.opening import open_file


@contextmanager
def drafting(path: Path) -> Iterator[NewDatabase]:
    """A new warehouse, which takes the place of any at `path` only if all goes well."""
    with whole(path) as draft:
        try:
            db = NewDatabase(draft)
            with db.connection:
                yield db
                db.complete()
                db.close_file()
        finally:
            Path(f"{draft}.wal").unlink(missing_ok=True)
        if path.exists():
            open_file(path, read_only=False).connection.close()  # refuses one that is in use
        Path(f"{path}.wal").unlink(missing_ok=True)
