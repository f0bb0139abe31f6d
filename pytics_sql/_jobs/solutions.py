"""Loading what one pair's solution needs, and storing the solution."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.pairs import Pair
from pytics_sql._base.resources import sql
from pytics_sql._base.version import __version__
from pytics_sql._checks import screen
from pytics_sql._solver.solve import Solution, Task
from pytics_sql._store.database import Database, now
from pytics_sql._store.ledger import Ledger
from pytics_sql._store.stock import drop_parameters

_PARAMETERS = ("epochs", "telescopes", "stars", "rounds", "marks")
_POINT = ["star", "telescope", "epoch", "frame"]
_STAMPS = {"star": pl.String, "telescope": pl.String, "epoch": pl.Float64, "frame": pl.String}


def load_task(db: Database, ledger: Ledger, pair: Pair) -> Task:
    rows = _measurements(db, pair)
    excluded = pl.DataFrame(schema=_STAMPS)
    if db.row("_store.pairs", pair, "excluded") != (None,):
        excluded = db.rows("_store.excluded", pair, ", ".join(_POINT)).unique()
    stars = pl.DataFrame(
        list(ledger.excluded_stars(pair).items()),
        {"star": pl.String, "reason": pl.String},
        orient="row",
    )
    exclusions = pl.concat([excluded.filter(pl.col("star").is_null()), stars], how="diagonal")
    set_aside = screen(rows)
    if excluded["star"].count():
        points = excluded.join(rows, _POINT, how="semi", nulls_equal=True)
        points = points.with_columns(flag=pl.lit("excluded"))
        set_aside = pl.concat([points, set_aside], how="diagonal").unique(_POINT, keep="first")
    settings = ledger.decisions.settings(pair)
    return Task(rows, ledger.targets(pair), settings, exclusions, set_aside=set_aside)


def _measurements(db: Database, pair: Pair) -> pl.DataFrame:
    """The pair's rows, less the optional columns that hold nothing."""
    rows = db.select(sql("actions/pair_rows"), **pair._asdict())
    query = "select file_id, file, time_scale from _store.files"
    files = db.select(query).filter(pl.col("file_id").is_in(rows["file_id"].unique().implode()))
    files = files.sort("file_id")
    place = files["file_id"].search_sorted(rows["file_id"])
    rows = rows.with_columns(file=files["file"].gather(place))
    if files["time_scale"].count():
        rows = rows.with_columns(
            time_scale=pl.when(~pl.col("converted")).then(files["time_scale"].gather(place))
        )
    empty = (column.name for column in rows if column.name != "frame" and not column.count())
    return rows.drop("file_id", "converted", *empty)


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
