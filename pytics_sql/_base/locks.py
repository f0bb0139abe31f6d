"""Looking at DuckDB files without losing their locks.

On POSIX, closing any descriptor of a file releases every lock that the process holds on it. Another
process could then write to a database that this one has open, and one of the two would lose its
rows. So no file may be opened until `is_duckdb` has denied it, and only DuckDB opens the rest.
"""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pytics_sql._base.errors import PyticsError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_DESCRIPTORS = Path("/dev/fd")


def descriptor_of(path: Path) -> int | None:
    """A descriptor by which this process has the file open, under any name."""
    with suppress(OSError):  # on Windows, whose locks belong to their own handle, or no such file
        wanted = path.stat()
        for entry in _DESCRIPTORS.iterdir():
            with suppress(OSError):  # closed since it was listed
                if os.path.samestat(os.fstat(int(entry.name)), wanted):
                    return int(entry.name)
    return None


def is_duckdb(path: Path) -> bool:
    """Whether it is a DuckDB file. One that is open already is read through that descriptor."""
    if not path.is_file():
        return False
    if (descriptor := descriptor_of(path)) is not None:
        with suppress(OSError):  # one that only writes is not DuckDB's
            return _is_header(os.pread(descriptor, 20, 0))
    try:
        with path.open("rb") as file:
            return _is_header(file.read(20))
    except PermissionError:
        return os.name == "nt"  # where a database that is in use cannot even be read


def _is_header(start: bytes) -> bool:
    return start[8:12] == b"DUCK" and 0 in start


def name_in_use(path: Path) -> Path:
    """The name by which DuckDB knows the file. Under a link's, it would open it a second time."""
    if (descriptor := descriptor_of(path)) is not None:
        with suppress(OSError):
            if (known := (_DESCRIPTORS / str(descriptor)).readlink()).samefile(path):
                return known
    return path.resolve()


def connect_to_read(path: Path) -> "DuckDBPyConnection":
    """A connection for reading, which joins any that this process has to the file."""
    import duckdb

    try:
        if descriptor_of(path) is None:
            config = {"memory_limit": "256MB", "autoinstall_known_extensions": "false"}
            return duckdb.connect(path.resolve(), read_only=True, config={**config})
        with suppress(duckdb.ConnectionException):
            return duckdb.connect(name_in_use(path), read_only=True)
        return duckdb.connect(name_in_use(path))
    except duckdb.Error as error:
        raise PyticsError(
            f"DuckDB cannot open it. If it is open elsewhere, close it there. {error}"
        ) from error
