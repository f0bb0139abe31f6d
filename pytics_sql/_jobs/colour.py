"""Making, storing and removing colour corrections (paper, Section 4 and both appendices)."""

from dataclasses import replace
from functools import cache

import polars as pl

from pytics_sql._base.errors import PyticsError, listed, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.progress import track
from pytics_sql._colour.lco import published_lines
from pytics_sql._colour.lines import anchored, own_lines, shared_lines
from pytics_sql._colour.regression import FEWEST_POINTS
from pytics_sql._jobs.colour_inputs import (
    Index,
    Request,
    outlying_targets,
    target_colours,
    warn_of_outlying,
)
from pytics_sql._jobs.solutions import (
    load_task,
    require_current,
    store_solution,
    use_run,
    warn_of_doubts,
)
from pytics_sql._solver.solve import solve
from pytics_sql._store.database import Database

COLOUR_TABLES = ("colour_runs", "colour_inputs", "colour_lines", "colour_targets")


def correct_colour(db: Database, pairs: list[Pair], request: Request) -> pl.DataFrame:
    """Give each pair a new correction in place of any other, and return their `colour_fits`."""
    corrector, done, problems = _Corrector(db, request), [], {}
    for pair in track(pairs, len(pairs), "Fitting colour"):
        applies = False  # until then, a refusal says nothing about the pair's points
        try:
            _require_splitting(db, pair, request)
            applies = True
            with db.transaction():
                corrector.correct(pair)
            done.append(pair)
        except PyticsError as error:
            outcome = _record(db, pair, request, error) if applies else ""
            problems[pair] = f"Could not correct {pair}. {error}{outcome}"
    if not done:
        others = f" Nor could {len(pairs) - 1} more be corrected." * (len(pairs) > 1)
        raise PyticsError(problems[pairs[0]] + others)
    for problem in problems.values():
        warn(problem)
    fits = pl.concat(db.rows("colour_fits", pair) for pair in done)
    outlying = outlying_targets(db, fits["field"]).join(fits, ["field", "colour_index"], how="semi")
    warn_of_outlying(outlying, "Its correction is an extrapolation.")
    return fits.sort("field", "band", "telescope")


def remove_colour(db: Database, pair: Pair) -> None:
    """Drop a pair's correction, and return from a joint solution to the one beneath it."""
    db.delete(pair, *COLOUR_TABLES)
    if (plain := db.rows("_store.pairs", pair, "plain_run_id").item()) is not None:
        use_run(db, pair, plain, plain=True)


def _require_splitting(db: Database, pair: Pair, request: Request) -> None:
    require_current(db, pair)
    alone = db.rows("telescopes", pair)["offset_mag"].count() == 1
    if alone and request.method in ("field", "joint"):
        raise PyticsError("It has one telescope, so there is no splitting to correct.")


def _record(db: Database, pair: Pair, request: Request, error: PyticsError) -> str:
    """Flag the pair's points, unless an earlier correction still covers them."""
    if db.rows("_store.colour_lines", pair).height:
        return " Its earlier correction stays."
    with db.transaction():
        db.delete(pair, *COLOUR_TABLES)
        asked = {"method": request.method, "colour_index": request.label, "problem": str(error)}
        db.insert_row("colour_runs", **pair._asdict(), **asked)
    return " Its points are flagged."


class _Corrector:
    def __init__(self, db: Database, request: Request) -> None:
        self._db, self._request = db, request
        self._global_solution = cache(self._solve_globally)

    def correct(self, pair: Pair) -> None:
        db, request = self._db, self._request
        remove_colour(db, pair)
        index = Index.find(db, pair, request.label) if request.needs_bands else None
        if index and request.method == "lco" and request.target_colour is None:
            index.require_standard(db)
        telescopes = db.rows("telescopes", pair).drop_nulls("offset_mag")["telescope"]
        inputs = index.pairs if index else [pair]

        if index is None or request.method == "lco":
            lines = published_lines(pair.band, telescopes)
        elif request.method == "global":
            index.require_standard(db)
            (shared, others), points = self._global_solution(pair.band), index.points(db)
            lines = anchored(shared.filter(pl.col("telescope").is_in(telescopes.implode())), points)
            db.insert(
                "colour_lines", own_lines(points, request.fitter), **pair._asdict(), method="field"
            )
            inputs += others
        else:
            if request.method == "joint":
                self._solve_jointly(pair, index)
            lines = own_lines(index.points(db), request.fitter)

        targets = target_colours(db, pair, index, request)
        self._check(pair, lines, telescopes)
        self._store(pair, index.label if index else request.label, lines, targets, inputs)

    def _solve_globally(self, band: str) -> tuple[pl.DataFrame, list[Pair]]:
        """The lines through every field that has standard colours, and the pairs behind them."""
        points, inputs = [], []
        for pair in self._db.pairs(band=band):
            try:
                index = Index.find(self._db, pair, self._request.label)
                index.require_standard(self._db)
            except PyticsError as error:
                warn(f"The global solution leaves out {pair}. {error}")
            else:
                points.append(index.points(self._db))
                inputs += index.pairs
        return shared_lines(pl.concat(points), self._request.fitter), inputs

    def _solve_jointly(self, pair: Pair, index: Index) -> None:
        """Solve the pair again with colour slopes in the iteration, on the same magnitude scale."""
        db = self._db
        plain = db.rows("stars", pair).filter("in_ensemble").select("star", plain="mean_mag")
        colours = index.colours(db).filter("is_comparison")
        if (known := colours.join(plain, "star").height) < FEWEST_POINTS:
            raise PyticsError(
                f"Only {known} ensemble stars have a colour, and a line needs {FEWEST_POINTS}. "
                "Choose another --index, or use --method field."
            )
        by_star = dict(colours.select("star", "colour").rows())
        joint = solve(replace(load_task(db, pair), colours=by_star))
        drift = (pl.col("plain") - pl.col("mean_mag")).median()
        shift = joint.stars.join(plain, "star").select(drift).item()
        aligned = replace(
            joint,
            stars=joint.stars.with_columns(pl.col("mean_mag") + shift),
            telescopes=joint.telescopes.with_columns(pl.col("offset_mag") - shift),
        )
        store_solution(db, pair, aligned, joint_index=index.label)
        warn_of_doubts(pair, joint)

    def _check(self, pair: Pair, lines: pl.DataFrame, telescopes: pl.Series) -> None:
        missing = listed(sorted(set(telescopes) - set(lines["telescope"])))
        reason = (
            f"The LCO table has no telescope {missing}. Use --method field."
            if self._request.method == "lco"
            else f"Telescope {missing} has too few stars with a colour: a line needs "
            f"{FEWEST_POINTS}. Lower --min-coverage, or choose another --index or --method."
        )
        if lines.is_empty():
            raise PyticsError(reason)
        if missing:
            warn(f"Some points of {pair} are left uncorrected, and flagged. {reason}")
        if "converged" in lines and not lines["converged"].all():
            unsettled = listed(lines.filter(~pl.col("converged"))["telescope"])
            warn(f"In {pair}, the colour fit of telescope {unsettled} did not converge.")

    def _store(
        self, pair: Pair, label: str, lines: pl.DataFrame, targets: pl.DataFrame, inputs: list[Pair]
    ) -> None:
        db, method, key = self._db, self._request.method, pair._asdict()
        fitter = None if method == "lco" else self._request.fitter
        db.insert_row("colour_runs", **key, method=method, colour_index=label, fitter=fitter)
        db.insert("colour_lines", lines, **key, method=method)
        db.insert("colour_targets", targets, **key)
        versions = db.select("from _store.pairs").join(
            pl.DataFrame(inputs), ["field", "band"], how="semi"
        )
        columns = {"input_field": "field", "input_band": "band", "input_run_id": "plain_run_id"}
        db.insert("colour_inputs", versions.select("scale_revision", **columns), **key)
