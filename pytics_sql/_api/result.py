"""Calibration in memory, with no file."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, Literal

import polars as pl

from pytics_sql._base.errors import PyticsError, unknown, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.settings import Ids, Noise, Settings, as_ids
from pytics_sql._jobs.memory import MemoryDatabase
from pytics_sql._jobs.solutions import record_run, warn_of_doubts
from pytics_sql._jobs.targets import distinct_names, find_targets, warn_of_rejections
from pytics_sql._reading import ReadOptions, count_problems, load
from pytics_sql._solver.solve import Solution, Task, solve
from pytics_sql._store.database import now
from pytics_sql._store.schema import view_files

_Outcomes = dict[Pair, Solution | PyticsError]


def calibrate(
    frame: Any,
    target: Ids | None = None,
    *,
    stars: int | Literal["all"] = Settings.stars,
    min_coverage: float = Settings.min_coverage,
    exclude: Ids = (),
    noise: Noise = Settings.noise,
    tolerance: float = Settings.tolerance,
    max_rounds: int = Settings.max_rounds,
) -> "Result":
    """Intercalibrate the lightcurves of one or more targets. Each field and band is solved alone.

    `frame` is anything that `read` takes. The ensemble is the brightest `stars` among those with
    `min_coverage` of the greatest number of points, less the targets and any in `exclude`.
    `noise` is the paper's model, or `"pooled"`, whose error bars hold with few stars. Rounds are
    repeated until no parameter moves by `tolerance` of its uncertainty, `max_rounds` at most.

    Unusable rows go to `Result.rejected`, and a point that cannot be calibrated keeps its row with
    a `flag`. A band that cannot be solved is a warning, unless none can.
    """
    settings = Settings(stars, min_coverage, as_ids(exclude), noise, tolerance, max_rounds)
    rows = load(frame, ReadOptions())
    names = distinct_names(rows)
    for name in set(settings.exclude) - set(names["star"]):
        raise unknown("star", name, names["star"])
    if target is None and not names["is_target"].any():
        raise PyticsError("Name the star to calibrate: calibrate(frame, target=ID).")
    targets = find_targets(names, as_ids(target))
    warn_of_rejections(count_problems(rows))

    with ThreadPoolExecutor(1) as pool:  # starting DuckDB takes a seventh of a typical solve
        starting = pool.submit(MemoryDatabase, "main.lightcurves")
        outcomes = _solve_pairs(rows, targets, settings)
    _report(outcomes)
    return Result(rows, targets, settings, outcomes, starting.result())


def _solve_pairs(rows: pl.DataFrame, targets: pl.DataFrame, settings: Settings) -> _Outcomes:
    outcomes: _Outcomes = {}
    usable = rows.filter(pl.col("problem").is_null())
    for key, part in usable.partition_by("field", "band", as_dict=True).items():
        pair = Pair(*key)
        try:
            own = tuple(targets.filter(field=pair.field)["star"])
            outcomes[pair] = solve(Task(part, own, settings))
        except PyticsError as error:
            outcomes[pair] = error
    return outcomes


def _report(outcomes: _Outcomes) -> None:
    errors = [each for each in outcomes.values() if isinstance(each, PyticsError)]
    if len(errors) == len(outcomes):
        raise (
            errors[0] if errors else PyticsError("No row is usable. `read` shows why, row by row.")
        )
    for pair, outcome in outcomes.items():
        if isinstance(outcome, Solution):
            warn_of_doubts(pair, outcome)
        else:
            warn(f"Could not calibrate {pair}. {outcome}")


class Result:
    """What `calibrate` returns.

    Its frames are the warehouse's views, evaluated on first use by DuckDB in memory, so the two
    cannot differ.
    """

    def __init__(
        self,
        rows: pl.DataFrame,
        targets: pl.DataFrame,
        settings: Settings,
        outcomes: _Outcomes,
        empty: MemoryDatabase | None = None,
    ) -> None:
        self._rows, self._targets = rows, targets
        self._settings, self._outcomes, self._empty = settings, outcomes, empty

    @property
    def converged(self) -> bool:
        """Whether every field and band was solved to the tolerance."""
        return all(isinstance(s, Solution) and s.converged for s in self._outcomes.values())

    @cached_property
    def lightcurves(self) -> pl.DataFrame:
        """One row per measurement of a target, in order of time."""
        return self._view("lightcurves", "star, epoch, telescope, frame")

    @cached_property
    def epochs(self) -> pl.DataFrame:
        """One row per image."""
        return self._view("epochs", "epoch, telescope, frame")

    @cached_property
    def telescopes(self) -> pl.DataFrame:
        """One row per telescope."""
        return self._view("telescopes", "telescope")

    @cached_property
    def stars(self) -> pl.DataFrame:
        """One row per star, brightest first."""
        return self._view("stars", "mean_mag, star")

    @cached_property
    def residuals(self) -> pl.DataFrame:
        """One row per calibrated measurement of an ensemble star."""
        return self._view("residuals", "star, epoch, telescope, frame")

    @cached_property
    def rejected(self) -> pl.DataFrame:
        """One row per input row that was set aside."""
        return self._view("rejected", "file, row, star")

    @cached_property
    def runs(self) -> pl.DataFrame:
        """One row per field and band."""
        return self._view("runs", "run_id")

    def sql(self, query: str, **parameters: Any) -> pl.DataFrame:
        """Query any of the views, as `Warehouse.sql` does."""
        self._db.need(*view_files())
        return self._db.read_only(query, parameters)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"<Result for {'; '.join(map(str, self._outcomes))}: {state}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._rows, self._targets, self._settings, self._outcomes)

    def _view(self, name: str, order: str) -> pl.DataFrame:
        return self._db.view(name, f"field, band, {order}")

    @cached_property
    def _db(self) -> MemoryDatabase:
        files = self._rows["file"].unique(maintain_order=True)
        file_id = pl.col("file").cast(pl.Enum(files)).to_physical().cast(pl.Int32) + 1
        rows = self._rows.with_columns(file_id=file_id).drop("file", "is_target")
        solved = {pair: s for pair, s in self._outcomes.items() if isinstance(s, Solution)}
        db, self._empty = self._empty or MemoryDatabase(), None
        db.fill(rows.filter(pl.col("problem").is_null()), self._targets, solved)
        db.insert("files", files.to_frame().with_row_index("file_id", 1), ingested_at=now())
        db.insert("rejected", rows.drop_nulls("problem").rename({"problem": "reason"}))
        for pair in self._outcomes.keys() - solved:
            db.insert_row("pairs", **pair._asdict(), settings=self._settings.to_json())
            record_run(db, pair, self._settings, converged=False, error=str(self._outcomes[pair]))
        return db
