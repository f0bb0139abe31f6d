"""Many fields and bands in one DuckDB file."""

from os import PathLike
from pathlib import Path
from typing import Self

from pytics_sql._api.verbs import Verbs
from pytics_sql._base.errors import PyticsError
from pytics_sql._store.database import Database
from pytics_sql._store.memory import MemoryDatabase
from pytics_sql._store.opening import open_file


class Warehouse(Verbs):
    """Measurements, their calibrations, and the views that join them, in one file.

    The file is created if it does not exist, unless `read_only`. The name ":memory:" makes none.
    """

    def __init__(self, path: str | PathLike[str], *, read_only: bool = False) -> None:
        self._name, self._read_only = f"Warehouse({str(path)!r})", read_only
        self._open: Database | None = (
            MemoryDatabase()
            if path == ":memory:"
            else open_file(Path(path).expanduser(), read_only)
        )

    def close(self) -> None:
        """Release the file for other processes."""
        if self._open is not None:
            self._open.connection.close()
            self._open = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return self._name if self._open is None else self._described(self._name)

    def _repr_html_(self) -> str | None:
        return None if self._open is None else self._as_html(self._name)

    @property
    def _db(self) -> Database:
        if self._open is None:
            raise PyticsError(f"{self._name} is closed. Open it again.")
        return self._open

    @property
    def _writer(self) -> Database:
        if self._read_only:
            raise PyticsError(f"{self._name} is open read-only. Open it without `read_only`.")
        return self._db
