"""What a page says first: the stored findings, and what only the warehouse's state can tell."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from pytics_sql._base.errors import PyticsError, counted, listed
from pytics_sql._base.resources import sql
from pytics_sql._solver.holdout import verdict
from pytics_sql.charts._scope import Index, Scope
from pytics_sql.charts._trends import colour_points, evaluated, trends
from pytics_sql.charts._views import Views

_VISIBLE_SPLITTING = 0.003  # mag
_PLACINGS = ("matched", "rescued", "lost")
_STEPS = {
    "calibration": "the calibration",
    "zero_point": "the zero point",
    "colour": "the colour correction",
    "alignment": "the alignment",
}


class Remark(NamedTuple):
    text: str
    is_warning: bool = False


def set_aside(views: Views, field: str) -> Remark:
    """A row whose field could not be read counts for every field."""
    own = views.whole(sql("report/set_aside")).filter(pl.col("field").fill_null(field) == field)
    if own.is_empty():
        return Remark("No rows were set aside.")
    reasons = own.group_by("reason").agg(pl.sum("n")).sort("n", "reason", descending=[True, False])
    text = f"Rows set aside, which the `rejected` view lists: {counted(dict(reasons.rows()))}."
    lost = own["n_target"].sum()
    return Remark(text + f" Of these, the target's: {lost}." * bool(lost), bool(lost))


def placing(frames: pl.DataFrame) -> Iterator[Remark]:
    if frames.height:
        matched, rescued, lost = (frames.filter(status=each).height for each in _PLACINGS)
        yield Remark(
            f"Frames placed by their own astrometry: {matched}. Rescued by their pattern of stars: "
            f"{rescued}. Lost: {lost}.",
            lost > 0,
        )


def remarks(scope: Scope) -> list[Remark]:
    """What is out of date keeps its warnings, but gives no comfort."""
    status = scope.view("status").row(0, named=True)
    found = []
    if status["error"]:
        found.append(Remark(f"The last calibration failed. {status['error']}", True))
    if not scope.view("runs")["is_current"].any():
        return found or [Remark("Not calibrated yet. Run `calibrate`.", True)]
    if stale := [name for step, name in _STEPS.items() if status[step] == "stale"]:
        found.append(Remark(f"Out of date: {', '.join(stale)}. Run `calibrate`.", True))
    found += [*_stored(scope), *_lost_points(scope)]
    if not scope.run["stale"]:
        found += [*_checked(scope), *_colour(scope, status)]
    return [_summary(scope), *found]


def _summary(scope: Scope) -> Remark:
    run, stars = scope.run, scope.view("stars").filter(~pl.col("is_target"))
    return Remark(
        f"{'Converged' if run['converged'] else 'Did NOT converge'} in {run['rounds']} rounds, "
        f"using {run['n_stars']} of {stars.height} field stars on "
        f"{scope.view('epochs')['offset_mag'].count()} images, with the {run['noise']} model.",
        not run["converged"] and "not_converged" not in scope.view("findings")["kind"],
    )


def _stored(scope: Scope) -> Iterator[Remark]:
    findings = scope.view("findings").sort("kind", "subject", "message")
    for kind, severity, message, stale in findings["kind", "severity", "message", "stale"].rows():
        if severity == "warning" or kind == "not_judged":
            yield Remark("Before the last change: " * stale + message, True)
        elif not stale:
            yield Remark(message)


def _lost_points(scope: Scope) -> Iterator[Remark]:
    points = scope.view("lightcurves")
    lost = points.filter(pl.col("mag").is_null())["flag"]
    if lost.len():
        flags = lost.drop_nulls().unique().sort().to_list()
        text = f"Target points with no magnitude: {lost.len()} of {points.height}"
        yield Remark(f"{text}, flagged {listed(flags)}.", flags != ["excluded"])


def _checked(scope: Scope) -> Iterator[Remark]:
    checks = scope.view("checks").filter(~pl.col("stale"))
    if checks.height:
        is_best = scope.run["noise"] in checks.filter("recommended")["noise"]
        yield Remark(verdict(checks), not is_best)


def _colour(scope: Scope, status: dict[str, Any]) -> Iterator[Remark]:
    if status["colour"] == "current":
        made = f"in {status['colour_index']}, by the {status['colour_method']} method"
        missed = scope.view("lightcurves").filter(flag="no_colour_correction").height
        rest = f" Points left uncorrected, and flagged: {missed}." * bool(missed)
        yield Remark(f"The colour is corrected {made}.{rest}", bool(missed))
    elif status["colour"] == "failed":
        yield Remark(f"The colour correction failed. {status['colour_problem']}", True)
    elif status["colour"] == "none" and scope.view("telescopes")["offset_mag"].count() > 1:
        yield _colour_advice(scope, is_aligned=status["alignment"] == "current")
    if status["alignment"] == "current":
        yield Remark("The telescopes are also aligned on the target, in the view `aligned`.")


def _colour_advice(scope: Scope, is_aligned: bool) -> Remark:
    try:
        index = scope.index()
    except PyticsError as error:
        return Remark(f"Whether a colour correction is advisable cannot be judged. {error}")
    targets = _predicted_splitting(scope, index)
    if targets.is_empty():
        return Remark(f"Too few stars have a {index.label} colour to judge a colour correction.")
    star, splitting = targets.row(0)
    evidence = (
        f"The stars' trend in {index.label} predicts {splitting:.3f} mag of splitting between "
        f"telescopes for {star}."
    )
    if splitting <= _VISIBLE_SPLITTING:
        return Remark(evidence)
    mend = f"Run `colour --index {index.label}`."
    return Remark(f"A colour correction is advisable. {evidence} {mend}", not is_aligned)


def _predicted_splitting(scope: Scope, index: Index) -> pl.DataFrame:
    """What the stars' trends give at each target's colour, less their noise. Worst first."""
    lines = trends(colour_points(scope, index), "telescope").filter(pl.col("n_stars") >= 5)
    targets = scope.colours(index, "target_colours").select("star", x="colour")
    met = evaluated(lines.join(targets, how="cross")).join(scope.view("telescopes"), "telescope")
    n = pl.col("n_epochs")
    excess = n.dot(pl.col("y") ** 2 - pl.col("y_err") ** 2) / n.sum()
    worst = met.group_by("star").agg(splitting=excess.clip(0).sqrt())
    return worst.sort("splitting", descending=True)
