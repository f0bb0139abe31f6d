"""A calibration, judged in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from pytics_sql._base.errors import PyticsError, counted, listed
from pytics_sql._base.resources import sql
from pytics_sql._solver.holdout import SMALL_ENSEMBLE, verdict
from pytics_sql.charts._scope import Scope, Source

_VISIBLE_SPLITTING = 0.003  # mag


class Finding(NamedTuple):
    text: str
    needs_a_look: bool = False


def set_aside(source: Source, field: str) -> Finding:
    reasons = source.sql(sql("report/set_aside"), field=field)
    if reasons.is_empty():
        return Finding("No rows were set aside.")
    why = counted(dict(reasons.rows()))
    return Finding(f"Rows set aside, which the `rejected` view lists: {why}.", True)


def findings(scope: Scope) -> list[Finding]:
    status = scope.view("status").row(0, named=True)
    found = []
    if status["error"]:
        found.append(Finding(f"The last calibration failed. {status['error']}", True))
    runs = scope.view("runs").filter("is_current")
    if runs.is_empty():
        return found or [Finding("Not calibrated yet. Run `calibrate`.", True)]
    run = runs.row(0, named=True)
    if run["stale"]:
        found.append(Finding("Out of date: the data or settings changed. Run `calibrate`.", True))
    elif status["zero_point"] == "stale":
        found.append(Finding("The zero point is from an earlier calibration. Give it again.", True))
    return [*found, *_solution(scope, run), *_error_bars(scope, run), _colour(scope, status)]


def _solution(scope: Scope, run: dict[str, Any]) -> Iterator[Finding]:
    stars, images = scope.view("stars").filter(~pl.col("is_target")), scope.view("epochs")
    outcome = "Converged" if run["converged"] else "Did NOT converge"
    yield Finding(
        f"{outcome} in {run['rounds']} rounds, using {run['n_stars']} of {stars.height} field "
        f"stars on {images['offset_mag'].count()} images, with noise model '{run['noise']}'.",
        not run["converged"],
    )
    points = scope.view("lightcurves")
    if lost := points["mag"].null_count():
        yield Finding(
            f"Target points with no magnitude: {lost} of {points.height}. See `flag`.", True
        )

    if bad := images["is_bad"].sum():
        telescope, most = images.filter("is_bad")["telescope"].value_counts(sort=True).row(0)
        where = f" ({'all' if most == bad else most} from {telescope})" * (
            images["telescope"].n_unique() > 1
        )
        yield Finding(f"Bad epochs: {bad}{where}. Their error bars have been widened to match.")
    else:
        yield Finding("No bad epochs.")

    if variables := stars.filter("is_variable").sort("sigma", descending=True)["star"].to_list():
        caveat = " A colour term can look the same." * (images["telescope"].n_unique() > 1)
        yield Finding(f"Likely variables, which get little weight: {listed(variables, 5)}.{caveat}")
    else:
        yield Finding("No field star looks variable.")


def _error_bars(scope: Scope, run: dict[str, Any]) -> Iterator[Finding]:
    checks = scope.view("checks").filter(~pl.col("stale"))
    if checks.height:
        yield Finding(verdict(checks), not checks.filter(noise=run["noise"])["recommended"].item())
    elif run["noise"] == "paper" and run["n_stars"] < SMALL_ENSEMBLE:
        yield Finding("With so few stars the error bars may be too small. Run `check`.", True)


def _colour(scope: Scope, status: dict[str, Any]) -> Finding:
    made = f"in {status['colour_index']}, by the {status['colour_method']} method"
    match status["colour"]:
        case "current":
            missed = scope.view("lightcurves").filter(flag="no_colour_correction").height
            rest = f" Points left uncorrected, and flagged: {missed}." * bool(missed)
            return Finding(f"The colour is corrected {made}.{rest}", bool(missed))
        case "stale":
            return Finding(f"The colour correction {made} is out of date. Run `colour`.", True)
        case "failed":
            return Finding(f"The colour correction failed. {status['colour_problem']}", True)
    return _colour_advice(scope)


def _colour_advice(scope: Scope) -> Finding:
    if scope.view("telescopes")["offset_mag"].count() == 1:
        return Finding("With one telescope, no colour correction is needed.")
    try:
        index = scope.index()
    except PyticsError as error:
        return Finding(f"Whether a colour correction is advisable cannot be judged. {error}")
    points = scope.rows("actions/colour_points", blue=index.blue, red=index.red)
    targets = scope.rows("report/colour_advice", points=points, index=index.label)
    if targets.is_empty():
        return Finding(f"Too few stars have a {index.label} colour to judge a colour correction.")
    star, splitting, outside = targets.row(0)
    place = "outside" if outside else "within"
    evidence = (
        f"{star} lies {place} its stars' range of {index.label}, and their trend predicts "
        f"{splitting:.3f} mag of splitting between telescopes."
    )
    if outside or splitting > _VISIBLE_SPLITTING:
        mend = f"Run `colour --index {index.label}`."
        return Finding(f"A colour correction is advisable: {evidence} {mend}", True)
    return Finding(f"No colour correction is needed: {evidence}")
