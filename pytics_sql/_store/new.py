"""A new warehouse, in memory or in a file that nobody else sees yet."""

import re
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from pytics_sql._store.database import Database
from pytics_sql._store.schema import create_tables, create_views, refresh_views, view_files

# DuckDB 2 writes files that older clients cannot open, unless it is asked not to.
_STORAGE = "v1.2.0"
_SOURCE = re.compile(r"\b(?:from|join)\s+(\w+(?:\.\w+)?)")


class NewDatabase(Database):
    """A view is created when it is first needed: all of them cost as much as a solve."""

    def __init__(self, file: Path | None = None) -> None:
        config = {"storage_compatibility_version": _STORAGE}
        connection = (
            duckdb.connect(file.absolute(), config={**config}) if file else duckdb.connect()
        )
        super().__init__(connection, shared=file is None)
        self._views: set[str] = set()
        with self.transaction():
            create_tables(self)

    def translated(self, statement: str, given: Container[str] = ()) -> str:
        names = _SOURCE.findall(re.sub(r"(?m)^\s*--.*$", "", statement))
        self.need(*(name if "." in name else f"main.{name}" for name in names))
        return statement

    def prepare_for_any_query(self) -> None:
        self.need(*view_files())

    def need(self, *views: str) -> None:
        create_views(self, views, self._views)

    def complete(self) -> None:
        """Add the other views and all the comments, which any client of a file must find."""
        with self.transaction():
            refresh_views(self, but=self._views)

    def close_file(self) -> None:
        with self.connection, self.transaction():
            self.execute("checkpoint")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        before = set(self._views)
        try:
            with super().transaction():
                yield
        except BaseException:
            self._views = before
            raise
