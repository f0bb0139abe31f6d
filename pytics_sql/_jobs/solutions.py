"""Loading what one pair's solution needs, and storing the solution."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.pairs import Pair
from pytics_sql._base.resources import sql
from pytics_sql._base.settings import Settings
from pytics_sql._base.version import __version__
from pytics_sql._checks import screen
from pytics_sql._solver.solve import Solution, Task
from pytics_sql._store.database import Database, now
from pytics_sql._store.in_place import InPlaceDatabase
from pytics_sql._store.ledger import Ledger
from pytics_sql._store.stock import drop_parameters

_PARAMETERS = ("epochs", "telescopes", "stars", "rounds", "marks")
_POINT = ["star", "telescope", "epoch", "frame"]
_OPTIONAL = ("ra", "dec", "x", "y", "time_scale")
_STAMPS = {"star": pl.String, "telescope": pl.String, "epoch": pl.Float64, "frame": pl.String}


def load_tasks(db: Database, ledger: Ledger, pairs: list[Pair]) -> Iterator[tuple[Pair, Task]]:
    """Our own rows lie together by pair. A team's may not, so one scan serves a whole field."""
    empty = _empty_columns(db) if pairs else []
    for _, group in groupby(pairs, lambda p: p.field if isinstance(db, InPlaceDatabase) else p):
        together = list(group)
        if len(together) == 1:
            yield together[0], _task(db, ledger, together[0], _rows(db, together, *empty, "band"))
        else:
            rows = _rows(db, together, *empty)
            yield from ((p, _task(db, ledger, p, rows.filter(band=p.band))) for p in together)


def load_task(db: Database, ledger: Ledger, pair: Pair) -> Task:
    return _task(db, ledger, pair, _rows(db, [pair]))


def _empty_columns(db: Database) -> list[str]:
    """They would take as long to fetch as any others."""
    filled = "select 1 from _store.measurements where {} is not null limit 1"
    return [name for name in ("frame", *_OPTIONAL) if not db.value(filled.format(name))]


def _rows(db: Database, pairs: list[Pair], *needless: str) -> pl.DataFrame:
    """The measurements of some pairs of one field, without the `needless` columns."""
    query, bands = sql("actions/pair_rows"), [pair.band for pair in pairs]
    if needless:
        query = f"select * exclude ({', '.join(needless)}) from ({query})"
    rows = db.select(query, field=pairs[0].field, bands=bands, first=min(bands), last=max(bands))
    return rows if "frame" in rows else rows.with_columns(frame=pl.lit(None, pl.String))


def _task(db: Database, ledger: Ledger, pair: Pair, rows: pl.DataFrame) -> Task:
    query = "select file_id, file from _store.files where file_id between $first and $last"
    files = dict(db.execute(query, first=rows["file_id"].min(), last=rows["file_id"].max()))
    names = pl.Enum(sorted(set(files.values())))
    file = pl.col("file_id").replace_strict(files, return_dtype=names)
    task = task_of(
        rows.with_columns(file=file), ledger.targets(pair), ledger.decisions.settings(pair)
    )

    excluded = pl.DataFrame(schema=_STAMPS)
    if db.row("_store.pairs", pair, "excluded") != (None,):
        excluded = db.rows("_store.excluded", pair, ", ".join(_POINT)).unique()
    reasons = list(ledger.excluded_stars(pair).items())
    stars = pl.DataFrame(reasons, {"star": pl.String, "reason": pl.String}, orient="row")
    exclusions = pl.concat([excluded.filter(pl.col("star").is_null()), stars], how="diagonal")
    if not excluded["star"].count():
        return replace(task, exclusions=exclusions)
    points = excluded.join(rows, _POINT, how="semi", nulls_equal=True)
    set_aside = pl.concat([points.with_columns(flag=pl.lit("excluded")), task.set_aside])
    return replace(task, exclusions=exclusions, set_aside=set_aside.unique(_POINT, keep="first"))


def task_of(rows: pl.DataFrame, targets: tuple[str, ...], settings: Settings) -> Task:
    """The task for one pair's rows, with nothing excluded."""
    filled = (name for name in (*_OPTIONAL, "file") if name in rows and rows[name].count())
    rows = rows.select(*_POINT, "mag", "err", *filled)
    return Task(rows, targets, settings, set_aside=screen(rows))


def require_current(ledger: Ledger, pair: Pair) -> None:
    if not ledger.is_current("solution", pair):
        raise PyticsError(f"The calibration of {pair} is not up to date. Run `calibrate` first.")


def record_run(db: Database, ledger: Ledger, pair: Pair, **outcome: object) -> int:
    run_id: int = db.value("select coalesce(max(run_id), 0) + 1 from _store.runs")
    settings = ledger.decisions.settings(pair)
    db.insert_row(
        "runs",
        run_id=run_id,
        **pair._asdict(),
        recipe=ledger.recipe("solution", pair),
        settings=settings.to_json(),
        noise=settings.noise,
        version=__version__,
        finished_at=now(),
        **outcome,
    )
    return run_id


def store_solution(
    db: Database, ledger: Ledger, pair: Pair, solution: Solution, joint_index: str | None = None
) -> int:
    """Make `solution` the one in use. A joint one leaves the plain one beneath it."""
    run_id = record_run(
        db,
        ledger,
        pair,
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
    shown, beneath = db.row("_store.pairs", pair, "run_id, plain_run_id")
    kept = run_id if plain else beneath
    db.update_pair(pair, run_id=run_id, plain_run_id=kept)
    drop_parameters(db, {shown, beneath} - {run_id, kept})


@contextmanager
def beneath_joint_runs(db: Database) -> Iterator[None]:
    """Within a transaction, let the views show every pair's plain solution for a moment.

    A correction that read another pair's joint solution would depend on which was made first.
    """
    joint = db.execute("select field, band, run_id from _store.pairs where run_id != plain_run_id")
    db.execute("update _store.pairs set run_id = plain_run_id where run_id != plain_run_id")
    yield
    for *pair, run_id in joint:
        db.update_pair(Pair(*pair), run_id=run_id)
