"""A warehouse in memory, so that solutions with no file are read through the same views."""

from collections.abc import Mapping

import duckdb
import polars as pl

from pytics_sql._base.pairs import Pair
from pytics_sql._jobs.solutions import store_solution
from pytics_sql._solver.solve import Solution
from pytics_sql._store.database import Database
from pytics_sql._store.schema import create_tables, create_views


class MemoryDatabase(Database):
    """Measurements are read where they lie, and a view is created when it is first needed."""

    def __init__(self, *views: str) -> None:
        super().__init__(duckdb.connect())
        self._views: set[str] = set()
        create_tables(self)
        self.need(*views)

    def fill(
        self, measurements: pl.DataFrame, targets: pl.DataFrame, solutions: Mapping[Pair, Solution]
    ) -> None:
        self.connection.register("given", measurements)
        self.execute(
            "drop table _store.measurements; create view _store.measurements as from given"
        )
        self.insert("targets", targets)
        for pair, solution in solutions.items():
            self.insert_row("pairs", **pair._asdict(), settings=solution.settings.to_json())
            store_solution(self, pair, solution)

    def need(self, *views: str) -> None:
        create_views(self, list(views), self._views)

    def view(self, name: str, order: str = "all") -> pl.DataFrame:
        self.need(f"main.{name}")
        return self.select(f"from {name} order by {order}")
