"""Bringing a warehouse's calibrations up to date."""

from concurrent.futures import Future
from contextlib import closing
from typing import Any

import polars as pl

from pytics_sql._base.errors import PyticsError, listed, unknown, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.progress import track
from pytics_sql._base.settings import Settings
from pytics_sql._jobs.colour_inputs import outlying_targets, warn_of_outlying
from pytics_sql._jobs.solutions import (
    load_task,
    record_run,
    store_solution,
    stored_settings,
    warn_of_doubts,
)
from pytics_sql._jobs.workers import solve_all
from pytics_sql._jobs.zero_points import refit_zero_point
from pytics_sql._solver.solve import Solution
from pytics_sql._store.database import Database


def calibrate(
    db: Database, pairs: list[Pair], changes: dict[str, Any], force: bool, scheduler: Any
) -> pl.DataFrame:
    """Solve those of `pairs` that need it, and return their rows of `runs`."""
    _check_excluded(db, pairs, Settings().updated(**changes).exclude)
    _remember(db, pairs, changes)
    current = db.select("select field, band from _store.solutions where not stale")
    failed = db.select("select field, band from status where calibration = 'failed'")
    due = pairs if force else sorted(set(pairs) - (set(current.rows()) - set(failed.rows())))
    tasks = ((pair, load_task(db, pair)) for pair in due)
    with db.bounded_memory(), closing(solve_all(tasks, scheduler)) as solved:
        run_ids = [_store(db, *each) for each in track(solved, len(due), "Calibrating")]
    _advise_on_colour(db, pairs, due)
    return db.select(
        "from runs where list_contains($ids, run_id) order by field, band", ids=run_ids
    )


def _advise_on_colour(db: Database, pairs: list[Pair], solved: list[Pair]) -> None:
    status = db.select("from status").filter(pl.col("field").is_in([p.field for p in pairs]))
    if stale := sorted(set(status.filter(colour="stale")["field"])):
        warn(f"The colour correction of field {listed(stale)} is out of date. Run `colour` again.")
    corrected = set(status.filter(pl.col("colour") != "none")["field"])
    advice = "It may split between telescopes: see `colour --index {colour_index}`."
    warn_of_outlying(outlying_targets(db, {pair.field for pair in solved} - corrected), advice)


def _check_excluded(db: Database, pairs: list[Pair], names: tuple[str, ...]) -> None:
    if names:
        query = "select distinct star from _store.measurements where list_contains($fields, field)"
        stars = db.select(query, fields=[pair.field for pair in pairs])["star"]
        for name in set(names) - set(stars):
            raise unknown("star", name, stars)


def _remember(db: Database, pairs: list[Pair], changes: dict[str, Any]) -> None:
    """Store new settings before solving, so that an interrupted job carries on with them."""
    if all(value is None for value in changes.values()):
        return
    with db.transaction():
        for pair in pairs:
            old = stored_settings(db, pair)
            if (new := old.updated(**changes)) != old:
                db.update_pair(pair, "settings = $new, revision = revision + 1", new=new.to_json())


def _store(db: Database, pair: Pair, future: Future[Solution]) -> int:
    try:
        solution = future.result()
    except Exception as error:  # whatever went wrong with this pair, the others go on
        message = str(error) if isinstance(error, PyticsError) else repr(error)
        with db.transaction():
            run_id = record_run(db, pair, stored_settings(db, pair), converged=False, error=message)
        warn(f"Could not calibrate {pair}. {message}")
        return run_id
    with db.transaction():
        run_id = store_solution(db, pair, solution)
        refit_zero_point(db, pair, run_id)
    warn_of_doubts(pair, solution)
    return run_id
