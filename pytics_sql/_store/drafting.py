"""Making a new warehouse that appears whole, or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.files import whole
from pytics_sql._store.opening import open_file


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A name for a new warehouse, which replaces any at `path` only if all goes well."""
    with whole(path) as draft:
        log = Path(f"{draft}.wal")
        try:
            yield draft
            if log.exists():  # closing the draft should have emptied it into the file
                raise PyticsError(f"Could not write {str(path)!r}. Check that the disk has room.")
        finally:
            log.unlink(missing_ok=True)
        if path.exists():
            open_file(path, read_only=False).connection.close()  # refuses one that is in use
        Path(f"{path}.wal").unlink(missing_ok=True)
