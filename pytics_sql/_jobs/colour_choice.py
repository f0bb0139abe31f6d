"""Choosing a colour correction, which then stands until it is changed or removed."""

from dataclasses import asdict

import polars as pl

from pytics_sql._base.errors import PyticsError, listed, unknown, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.progress import track
from pytics_sql._colour.regression import import_linmix
from pytics_sql._jobs.colour import Corrector, has_splitting
from pytics_sql._jobs.colour_inputs import Request, outlying_targets
from pytics_sql._jobs.products import store_product, warn_of_findings
from pytics_sql._jobs.solutions import require_current
from pytics_sql._store.database import Database
from pytics_sql._store.decisions import Scope, decide
from pytics_sql._store.ledger import Ledger, changing


def choose_colour(db: Database, scope: Scope, request: Request) -> pl.DataFrame:
    """Give each pair a new correction in place of any other, and return their `colour_fits`."""
    pairs, ledger = db.pairs(*scope), Ledger(db)
    _check_request(ledger, pairs, request)
    earlier = {pair: ledger.decisions.of(pair, "colour") for pair in pairs}
    corrector, done, problems, keeping = Corrector(db, ledger), [], {}, []
    for pair in track(pairs, len(pairs), "Fitting colour"):
        applies = False  # until then, a refusal says nothing about the pair's points
        try:
            require_current(ledger, pair)
            if not has_splitting(db, pair, request):
                raise PyticsError("It has one telescope, so there is no splitting to correct.")
            applies = True
            with db.transaction():
                findings = corrector.correct(pair, request)
                decide(db, pair, "colour", asdict(request))
                store_product(db, Ledger(db), "colour", pair, findings)
            done.append(pair)
        except PyticsError as error:
            problems[pair] = f"Could not correct {pair}. {error}"
            if applies and db.rows("_store.colour_lines", pair).height:
                problems[pair] += " Its earlier correction stays."
                keeping.append(pair)
            elif applies:
                problems[pair] += " Its points are flagged."
                _flag(db, pair, request)
    if not done:
        others = f" Nor could {len(pairs) - 1} more be corrected." * (len(pairs) > 1)
        raise PyticsError(problems[pairs[0]] + others)

    with changing(db):
        # A target's colour is its own, so it does not pass to fields that come later.
        fields = {pair.field for pair in pairs}
        for field in [scope.field] if request.target_colour is None else fields:
            decide(db, Scope(field, scope.band), "colour", asdict(request))
        for pair in keeping:
            decide(db, pair, "colour", earlier[pair])
    for problem in problems.values():
        warn(problem)
    warn_of_findings(db, (("colour", pair) for pair in done))
    fits = pl.concat(db.rows("colour_fits", pair) for pair in done)
    for field, index in fits.select("field", "colour_index").unique(maintain_order=True).rows():
        for target in outlying_targets(db, field, index):
            warn(f"{target.evidence} Its correction is an extrapolation.")
    return fits.sort("field", "band", "telescope")


def remove_colour(db: Database, scope: Scope) -> None:
    pairs = db.pairs(*scope)
    with changing(db):
        decide(db, scope, "colour", None)
        ledger = Ledger(db)
        for pair in pairs:
            store_product(db, ledger, "colour", pair, Corrector(db, ledger).correct(pair, None))


def _check_request(ledger: Ledger, pairs: list[Pair], request: Request) -> None:
    if request.fitter == "linmix":
        import_linmix()
    targets = {pair.field: ledger.targets(pair) for pair in pairs}
    every = {star for stars in targets.values() for star in stars}
    if isinstance(request.target_colour, dict):
        for star in request.target_colour.keys() - every:
            raise unknown("target", star, every)
    elif request.target_colour is not None and len(every) > 1:
        warn(
            f"The targets {listed(sorted(every))} all take the colour {request.target_colour}. "
            "To give each its own, write --target-colour ID=COLOUR."
        )


def _flag(db: Database, pair: Pair, request: Request) -> None:
    """The choice stands, so that `calibrate` makes the correction once it can."""
    with changing(db):
        decide(db, pair, "colour", asdict(request))
    Corrector(db, Ledger(db))(pair)
