"""Loading what one pair's solution needs, and storing the solution."""

import polars as pl

from pytics_sql._base.errors import PyticsError, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.resources import sql
from pytics_sql._base.settings import Settings
from pytics_sql._base.version import __version__
from pytics_sql._checks import examine
from pytics_sql._solver.solve import Solution, Task
from pytics_sql._store.database import Database, now

_PARAMETERS = ("epochs", "telescopes", "stars", "rounds")


def stored_settings(db: Database, pair: Pair) -> Settings:
    return Settings.from_json(db.rows("_store.pairs", pair, "settings").item())


def load_task(db: Database, pair: Pair) -> Task:
    targets = db.select("select star from _store.targets where field = $field", field=pair.field)
    return Task(
        db.rows("_store.measurements", pair, "star, telescope, epoch, frame, mag, err"),
        tuple(targets["star"]),
        stored_settings(db, pair),
        db.select(sql("actions/pair_exclusions"), **pair._asdict()),
    )


def require_current(db: Database, pair: Pair) -> int:
    """The id of the pair's calibration, which must be up to date."""
    found = db.rows("_store.solutions", pair, "plain_run_id, stale")
    if found.is_empty() or found["stale"].item():
        state = (
            "has not been calibrated" if found.is_empty() else "has changed since its calibration"
        )
        raise PyticsError(f"The data of {pair} {state}. Run `calibrate` first.")
    return int(found["plain_run_id"].item())


def record_run(db: Database, pair: Pair, settings: Settings, **outcome: object) -> int:
    run_id: int = db.value("select coalesce(max(run_id), 0) + 1 from _store.runs")
    db.insert_row(
        "runs",
        run_id=run_id,
        **pair._asdict(),
        revision=db.rows("_store.pairs", pair, "revision").item(),
        settings=settings.to_json(),
        noise=settings.noise,
        version=__version__,
        finished_at=now(),
        **outcome,
    )
    return run_id


def store_solution(
    db: Database, pair: Pair, solution: Solution, joint_index: str | None = None
) -> int:
    """Make `solution` the one in use. A joint one leaves the plain one beneath it."""
    run_id = record_run(
        db,
        pair,
        solution.settings,
        joint_index=joint_index,
        seconds=solution.seconds,
        n_rows=solution.n_rows,
        n_stars=solution.stars["in_ensemble"].sum(),
        rounds=solution.rounds.height,
        converged=solution.converged,
    )
    for table in _PARAMETERS:
        db.insert(table, getattr(solution, table), run_id=run_id)
    use_run(db, pair, run_id, plain=joint_index is None)
    return run_id


def use_run(db: Database, pair: Pair, run_id: int, plain: bool) -> None:
    """Point the views at a run, and drop the parameters that nothing points at any more."""
    shown, beneath = db.rows("_store.pairs", pair, "run_id, plain_run_id").row(0)
    kept = run_id if plain else beneath
    db.update_pair(pair, "run_id = $run_id, plain_run_id = $kept", run_id=run_id, kept=kept)
    drop_parameters(db, {shown, beneath} - {run_id, kept, None})


def drop_parameters(db: Database, run_ids: set[int]) -> None:
    for run_id in run_ids:
        for table in _PARAMETERS:
            db.execute(f"delete from _store.{table} where run_id = $run_id", run_id=run_id)


def warn_of_doubts(pair: Pair, solution: Solution) -> None:
    for finding in examine(pair, pl.DataFrame(), solution):
        warn(finding.message)
