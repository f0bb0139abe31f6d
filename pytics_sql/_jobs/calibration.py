"""Bringing everything that is derived up to date."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing
from itertools import chain
from typing import Any

import polars as pl

from pytics_sql._base.errors import PyticsError, unknown, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.progress import track
from pytics_sql._base.settings import Settings
from pytics_sql._jobs.advice import Adviser
from pytics_sql._jobs.align import Aligner
from pytics_sql._jobs.colour import Corrector
from pytics_sql._jobs.head_start import HeadStart
from pytics_sql._jobs.products import store_product, warn_of_findings
from pytics_sql._jobs.solutions import load_tasks, record_run, store_solution
from pytics_sql._jobs.source_stock import take_stock
from pytics_sql._jobs.targets import add_targets
from pytics_sql._jobs.workers import Examined, solve_all
from pytics_sql._jobs.zero_points import ZeroPoints
from pytics_sql._store.database import Database
from pytics_sql._store.decisions import Scope, decide
from pytics_sql._store.in_place import InPlaceDatabase
from pytics_sql._store.ledger import Ledger, Step, changing

# The steps after the solution, in order. Each makes one pair's product in a transaction of its own.
_LATER_STEPS: dict[Step, tuple[str, Callable[[Database, Ledger], Callable[[Pair], None]]]] = {
    "zero_point": ("Fitting zero points", ZeroPoints),
    "colour": ("Fitting colour", Corrector),
    "alignment": ("Aligning", Aligner),
    "advice": ("Comparing bands", Adviser),
}


def calibrate(
    db: Database,
    scope: Scope,
    changes: dict[str, Any],
    force: bool = False,
    scheduler: Any = None,
    head_start: HeadStart | None = None,
) -> list[int]:
    """Solve the pairs that need it, redo what rests on them, and return the new runs' ids."""
    pairs = db.pairs(*scope)
    _remember(db, scope, pairs, changes)
    ledger = Ledger(db)
    due = [pair for pair in pairs if force or ledger.is_due("solution", pair)]
    started = head_start.solutions(ledger) if head_start else {}
    waiting = [pair for pair in due if pair not in started]
    solving = solve_all(load_tasks(db, ledger, waiting), len(waiting), scheduler)
    with db.in_bulk(), closing(solving) as others:
        solved = chain(((pair, started[pair]) for pair in due if pair in started), others)
        run_ids = [_store(db, ledger, *each) for each in track(solved, len(due), "Calibrating")]
    _finish(db, [*(("solution", pair) for pair in due), *_follow_up(db, ledger, scope.field)])
    return run_ids


def name_targets(db: Database, scope: Scope, stars: tuple[str, ...]) -> None:
    fields = pl.DataFrame(db.pairs(*scope)).select("field").unique()
    with changing(db):
        if isinstance(db, InPlaceDatabase) and scope.field is None:
            take_stock(db, stars)  # which remembers them for later fields
        else:
            add_targets(db, fields.with_columns(star=None, is_target=False), stars)


def require_a_solution(db: Database) -> None:
    """Raise the first pair's error, if every pair has failed."""
    last = "select arg_max_null(error, run_id) from _store.runs group by field, band order by all"
    errors = [error for (error,) in db.execute(last)]
    if all(errors):
        raise PyticsError(errors[0])


def _follow_up(db: Database, ledger: Ledger, field: str | None) -> Iterator[tuple[Step, Pair]]:
    """Make each later step that is out of date, where what it reads is not."""
    pairs = db.pairs(field)
    for step, (doing, maker) in _LATER_STEPS.items():
        if due := [pair for pair in pairs if ledger.is_due(step, pair)]:
            make = maker(db, ledger)
            for pair in track(due, len(due), doing):
                make(pair)
                yield step, pair


def fit_zero_points(db: Database, pairs: list[Pair]) -> None:
    """Follow a new choice at once, even on a stale solution. The result is then stale too."""
    ledger = Ledger(db)
    solved = [pair for pair in pairs if db.row("_store.pairs", pair, "run_id") != (None,)]
    due = [pair for pair in solved if not ledger.is_current("zero_point", pair)]
    for pair in due:
        ZeroPoints(db, ledger)(pair)
    _finish(db, [("zero_point", pair) for pair in due])


def _finish(db: Database, made: list[tuple[Step, Pair]]) -> None:
    with db.transaction():  # other fields can rest on these, through a global colour correction
        Ledger(db).review()
    warn_of_findings(db, made)


def _remember(db: Database, scope: Scope, pairs: list[Pair], changes: dict[str, Any]) -> None:
    """Store new settings before solving, so that an interrupted job carries on with them."""
    given = [name for name, value in changes.items() if value is not None]
    settings, fields = Settings().updated(**changes), sorted({pair.field for pair in pairs})
    if settings.exclude:
        query = "select distinct star from _store.measurements where list_contains($fields, field)"
        stars = db.select(query, fields=fields)["star"]
        for name in set(settings.exclude) - set(stars):
            raise unknown("star", name, stars)
    if given:
        with changing(db):
            for name in given:
                # An id means another star in another field, so it does not pass to later ones.
                for field in fields if name == "exclude" else [scope.field]:
                    decide(db, Scope(field, scope.band), name, getattr(settings, name))


def _store(db: Database, ledger: Ledger, pair: Pair, future: Future[Examined]) -> int:
    try:
        solution, findings = future.result()
    except Exception as error:  # whatever went wrong with this pair, the others go on
        message = str(error) if isinstance(error, PyticsError) else repr(error)
        with db.transaction():
            run_id = record_run(db, ledger, pair, converged=False, error=message)
            ledger.record("solution", pair, failed=True)
        warn(f"Could not calibrate {pair}. {message}")
        return run_id
    with db.transaction():
        run_id = store_solution(db, ledger, pair, solution)
        store_product(db, ledger, "solution", pair, findings)
    return run_id
