"""A warehouse inside a team's own database: all of ours in the schema `pytics`, and no more.

The SQL is written for a file of our own, with the schemas `main` and `_store`. Here the first
becomes `pytics`, and `_store.x` becomes `pytics._x`. The bare name of one of our views means ours.
"""

import re
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import duckdb
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._store.database import Database, quoted
from pytics_sql._store.schema import public_views

SCHEMA = "pytics"

_OURS = re.compile(
    r"""(?x)
    --.* | '[^']*' | "[^"]*"  # left alone
    | (?P<verb>\b(?:from|join|update)\s+)? \b_store\.(?P<private>\w+) (?P<alias>\s+as\b)?
    | (?i:(?P<reads>\b(?:from|join)\s+)) (?P<bare>\w+) \b (?![.(])
    | \bmain\.(?=\w)
    """
)
_CTE = re.compile(r"(?i)(\w+)\s+as\s+(?:(?:not\s+)?materialized\s+)?\(")
_DEFINITION = re.compile(r"create or replace view |comment on ")


class InPlaceDatabase(Database):
    """A connection of our own, so that the user's keeps its settings and its transaction."""

    schema = SCHEMA
    how_to_add = "Add some to your table."

    def __init__(self, connection: duckdb.DuckDBPyConnection, *, shared: bool) -> None:
        super().__init__(connection, shared=shared)
        where = connection.execute("select current_database(), current_schema()").fetchall()
        self.catalog, self.home = where[0]  # the user's database and schema

    def enter_schema(self) -> None:
        """The user's schema comes first, as the user's own views must go on finding its tables."""
        path = f"{quoted(self.home)},{SCHEMA}"
        self.execute(f"set search_path = {duckdb.ConstantExpression(path)}")

    def translated(self, statement: str, given: Container[str] = ()) -> str:
        is_ours = _DEFINITION.match(statement)  # in a user's query, `main` is the user's
        views = set() if is_ours else set(public_views()) - set(_CTE.findall(statement))

        def renamed(match: re.Match[str]) -> str:
            if (match["bare"] or "").lower() in views and match["bare"] not in given:
                return f"{match['reads']}{SCHEMA}.{match['bare']}"
            if name := match["private"]:
                alias = match["alias"] or (f" as {name}" if match["verb"] else "")
                return f"{match['verb'] or ''}{SCHEMA}._{name}{alias}"
            return f"{SCHEMA}." if match[0] == "main." and is_ours else match[0]

        return _OURS.sub(renamed, statement.replace("exists _store;", f"exists {SCHEMA};"))

    def select(self, query: str, **values: Any) -> pl.DataFrame:
        with self._explaining():
            return super().select(query, **values)

    def execute(self, statement: str, **values: Any) -> list[tuple[Any, ...]]:
        with self._explaining():
            return super().execute(statement, **values)

    @contextmanager
    def pinned(self) -> Iterator[None]:
        """Let the views trust the stored fingerprints, and take no new ones."""
        self.execute("set variable pytics_pinned = true")
        try:
            yield
        finally:
            with suppress(duckdb.Error):
                self.execute("reset variable pytics_pinned")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Blame the user's table for an error, if our view of it has stopped working."""
        try:
            yield
        except (duckdb.BinderException, duckdb.CatalogException, duckdb.IOException):
            if problem := self._problem_with_source():
                raise PyticsError(problem) from None
            raise

    def _problem_with_source(self) -> str | None:
        ours = f"{quoted(self.catalog)}.{SCHEMA}"
        with self.connection.cursor() as fresh:  # ours may be in a transaction that has failed
            try:
                names = fresh.execute(f"select file from {ours}._files").fetchall()
            except duckdb.Error:
                return None
            try:
                fresh.execute(f"from {ours}._source limit 0")
            except duckdb.Error as error:
                return (
                    f"The table {names[0][0]!r} can no longer be read as it was: it, or a column "
                    "of it, has been renamed or dropped. The results are kept. Put it back, or say "
                    "what to read now with `calibrate --table NAME --column OURS=THEIRS`. If it is "
                    "in an attached database, attach that and pass the connection. DuckDB "
                    f"says: {' '.join(str(error).splitlines()[:2])}"
                )
        return None
