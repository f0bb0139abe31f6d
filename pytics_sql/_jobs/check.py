"""Testing a stored calibration by holding out its comparison stars."""

from concurrent.futures import ThreadPoolExecutor

import polars as pl

from pytics_sql._base.errors import PyticsError, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.progress import track
from pytics_sql._jobs.solutions import load_task, require_current
from pytics_sql._jobs.workers import thread_count
from pytics_sql._solver.holdout import MODELS, by_star, held_out_points, held_out_tasks, score
from pytics_sql._store.database import Database
from pytics_sql._store.ledger import Ledger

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
    ledger = Ledger(db)
    require_current(ledger, pair)
    (run_id,) = db.row("_store.pairs", pair, "plain_run_id")
    ensemble = db.rows("stars", pair).filter("in_ensemble").sort("mean_mag")["star"].to_list()
    if db.rows("epochs", pair)["offset_mag"].count() < _FEWEST_IMAGES:
        raise PyticsError(f"A star's scatter needs {_FEWEST_IMAGES} images or more.")
    tasks = list(held_out_tasks(load_task(db, ledger, pair), ensemble))
    with ThreadPoolExecutor(thread_count()) as pool:
        points = pl.concat(track(pool.map(held_out_points, tasks), len(tasks), f"Checking {pair}"))
    stars = by_star(points)
    with db.transaction():
        db.delete(pair, "checks", "held_out")
        db.insert("held_out", stars, **pair._asdict(), run_id=run_id)
        db.insert("checks", score(points, stars), **pair._asdict(), run_id=run_id)
    return db.rows("checks", pair).sort(pl.col("noise").cast(pl.Enum(MODELS)))
