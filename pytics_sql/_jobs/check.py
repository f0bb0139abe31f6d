"""Testing a stored calibration by holding out its comparison stars."""

import polars as pl

from pytics_sql._base.errors import PyticsError, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.progress import track
from pytics_sql._jobs.memory import MemoryDatabase
from pytics_sql._jobs.solutions import load_task, require_current
from pytics_sql._jobs.workers import solve_all
from pytics_sql._solver.holdout import held_out_tasks, score
from pytics_sql._solver.solve import Solution, Task
from pytics_sql._store.database import Database

_FEWEST_IMAGES = 5


def check(db: Database, pairs: list[Pair]) -> pl.DataFrame:
    """Check each pair that can be checked, and return their rows of `checks`."""
    results, problems = [], []
    for pair in pairs:
        try:
            results.append(_check_pair(db, pair))
        except PyticsError as error:
            problems.append(f"Could not check {pair}. {error}")
    if not results:
        raise PyticsError(problems[0])
    for problem in problems:
        warn(problem)
    return pl.concat(results)


def _check_pair(db: Database, pair: Pair) -> pl.DataFrame:
    run_id = require_current(db, pair)
    ensemble = db.rows("stars", pair).filter("in_ensemble").sort("mean_mag")["star"].to_list()
    if db.rows("epochs", pair)["offset_mag"].count() < _FEWEST_IMAGES:
        raise PyticsError(f"A star's scatter needs {_FEWEST_IMAGES} images or more.")
    tasks = list(held_out_tasks(load_task(db, pair), ensemble))
    solved = track(solve_all((task, task) for task in tasks), len(tasks), f"Checking {pair}")
    points = pl.concat(_held_out(pair, task, future.result()) for task, future in solved)
    with db.transaction():
        db.delete(pair, "checks")
        db.insert("checks", score(points), **pair._asdict(), run_id=run_id)
    return db.rows("checks", pair).sort("noise")


def _held_out(pair: Pair, task: Task, solution: Solution) -> pl.DataFrame:
    """The held-out stars' lightcurves, exactly as a target's would be."""
    rows = task.measurements.filter(pl.col("star").is_in(task.targets)).with_columns(
        field=pl.lit(pair.field), band=pl.lit(pair.band), airmass=0.0, seeing=0.0
    )
    memory = MemoryDatabase()
    with memory.connection:
        memory.fill(rows, rows.select("field", "star").unique(), {pair: solution})
        points = memory.view("photometry").drop_nulls("mag")
    return points.select("star", "telescope", "mag", "err", noise=pl.lit(task.settings.noise))
