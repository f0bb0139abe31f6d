"""A warehouse with no file."""

import re
from collections.abc import Container, Iterator
from contextlib import contextmanager

import duckdb

from pytics_sql._store.database import Database
from pytics_sql._store.schema import create_tables, create_views, view_files

_SOURCE = re.compile(r"\b(?:from|join)\s+(\w+(?:\.\w+)?)")


class MemoryDatabase(Database):
    """A view is created when it is first needed: all of them cost as much as a solve."""

    def __init__(self) -> None:
        super().__init__(duckdb.connect(), shared=True)
        self._views: set[str] = set()
        create_tables(self)

    def translated(self, statement: str, given: Container[str] = ()) -> str:
        names = _SOURCE.findall(re.sub(r"(?m)^\s*--.*$", "", statement))
        self.need(*(name if "." in name else f"main.{name}" for name in names))
        return statement

    def prepare_for_any_query(self) -> None:
        self.need(*view_files())

    def need(self, *views: str) -> None:
        create_views(self, views, self._views)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        before = set(self._views)
        try:
            with super().transaction():
                yield
        except BaseException:
            self._views = before
            raise
