"""The noise model: how large the errors are, what they are made of, and whether they hold."""

from typing import Literal

import numpy as np
import polars as pl

from pytics_sql.charts._curve import ALONE, calibrated, points_of, with_align_alone
from pytics_sql.charts._look import Look, Style
from pytics_sql.charts._public import chart
from pytics_sql.charts._scope import Scope, choice
from pytics_sql.charts._spec import (
    BLACK,
    BLUE,
    DASHED,
    GREY,
    HALF,
    ORANGE,
    RED,
    Spec,
    categories,
    mark,
    name,
    number,
    of,
    panel,
    tooltips,
)
from pytics_sql.charts._views import Source

_PARTS = {"quoted": "#cfd3d8", "star": RED, "telescope": BLUE, "image": ORANGE, "total": BLACK}
_FROM_ZERO = {"x2": {"field": "high"}, "y2": {"datum": 0}}


@chart
def pulls(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """The ensemble's normalised residuals against a unit Gaussian."""
    scope = Scope.of(source, field, band)
    pull = scope.view("charts/residuals")["pull"].drop_nulls().to_numpy()
    edges = np.linspace(-5.1, 5.1, 52)
    bins = _histogram(pull.clip(-5, 5), edges).with_columns(pull=pl.col("low") + 0.1)
    bins = bins.with_columns(
        density=pl.col("n") / (0.2 * pull.size),
        gaussian=(-(pl.col("pull") ** 2) / 2).exp() / np.sqrt(2 * np.pi),
    )
    x = number("low", "Normalised residual (sigma)", scale={"nice": False})
    y = number("density", "Density (per sigma)")
    bars = {"x": x, "y": y, **_FROM_ZERO, "tooltip": tooltips(pull=".1f", n="d")}
    line = {"x": of(x, "pull"), "y": of(y, "gaussian")}
    layers = [mark("rect", bars, color=GREY), mark("line", line, color=RED, interpolate="monotone")]
    return Look(width, height, style).titled(
        panel(bins, layers, HALF, 240),
        "Normalised residuals",
        scope.name,
        f"{pull.size} points: spread {np.sqrt(np.mean(pull**2)):.2f}, "
        f"{np.mean(abs(pull) > 4):.2%} beyond 4 sigma.",
        "The end bars hold all that lies beyond them.",
    )


@chart
def errors(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    star: str | int | None = None,
    versus: Literal["align"] | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """The distribution of the target's errors, with its cumulative curve.

    `versus="align"` adds the errors that `align` gives, as in `lightcurve`.
    """
    choice("versus", versus, ("align", None))
    scope = Scope.of(source, field, band)
    star = scope.star(star)
    points = calibrated(points_of(scope, star), star)
    errs = {"by stars": points["err"].to_numpy()}
    if versus:
        errs["by align"] = with_align_alone(points)["err_alone"].drop_nulls().to_numpy()
    every = np.concatenate(list(errs.values()))
    edges = np.geomspace(every.min() / 1.02, every.max() * 1.02, 31)
    share = pl.col("n").cum_sum() / pl.sum("n")
    bins = pl.concat(
        _histogram(values, edges).with_columns(cumulative=share, method=pl.lit(method))
        for method, values in errs.items()
    )
    medians = (
        f"{np.median(each):.4f} mag" + f" {name}" * bool(versus) for name, each in errs.items()
    )
    notes = (f"The median is {', and '.join(medians)}.", ALONE if versus else "")
    look = Look(width, height, style)
    return look.titled(_bars_and_curve(bins), f"Errors of {star}", scope.name, *notes)


def _bars_and_curve(bins: pl.DataFrame) -> Spec:
    axis = {"format": "~g", "labelSeparation": 8}
    x = number("low", "Error (mag)", scale={"type": "log", "nice": False}, axis=axis)
    tooltip = tooltips(low=".4f", high=".4f", n="d", cumulative=".1%")
    bars = {"x": x, "y": number("n", "Points"), **_FROM_ZERO, "tooltip": tooltip}
    right = {"format": "%", "orient": "right", "grid": False}
    line = {"x": of(x, "high"), "y": number("cumulative", "Share with a smaller error", axis=right)}
    if bins["method"].n_unique() > 1:
        bars["color"] = line["color"] = categories("method", {"by stars": BLUE, "by align": RED})
        line["strokeDash"] = categories("method", {"by stars": [1, 0], "by align": DASHED})
        for channel in (line["color"], line["strokeDash"]):
            channel["legend"] |= {"symbolType": "stroke", "symbolSize": 400}
    layers = [mark("rect", bars, color=BLUE, opacity=0.35), mark("line", line, color=BLUE)]
    return panel(bins, layers, HALF, 240) | {"resolve": {"scale": {"y": "independent"}}}


@chart
def error_parts(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    star: str | int | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """The parts of the target's errors on each telescope, which add in quadrature."""
    scope = Scope.of(source, field, band)
    star = scope.star(star)
    parts = _parts(scope, star)
    shown = {part: colour for part, colour in _PARTS.items() if part in set(parts["part"])}
    x = number("median", "Error (mag)")
    bars = {
        "x": x,
        "y": name("telescope"),
        "yOffset": name("part", sort=list(shown)),
        "color": categories("part", shown),
        "tooltip": tooltips("telescope", "part", median=".4f", percentile_90=".4f"),
    }
    layers = [mark("bar", bars), mark("rule", bars | {"x2": {"field": "percentile_90"}})]
    body = panel(parts, layers, HALF - 40, max(30 * parts["telescope"].n_unique(), 120))
    note = "Bars are medians. Lines reach the 90th percentile."
    look = Look(width, height, style)
    return look.titled(body, f"Parts of the errors of {star}", scope.name, note)


def _parts(scope: Scope, star: str) -> pl.DataFrame:
    """The image's part is what the others leave, with all that a model adds to the paper's."""
    own = scope.view("stars").filter(~pl.col("is_target"), star=star)["sigma"].drop_nulls()
    points = calibrated(points_of(scope, star), star).join(scope.view("telescopes"), "telescope")
    rest = pl.col("err") ** 2 - pl.col("err_raw") ** 2 - pl.col("sigma") ** 2 - own.sum() ** 2
    parts = points.select(
        *(pl.lit(sigma).alias("star") for sigma in own),
        name="telescope",
        quoted="err_raw",
        telescope="sigma",
        image=rest.clip(0).sqrt(),
        total="err",
    )
    return (
        parts.unpivot(index="name", variable_name="part")
        .group_by("part", telescope="name")
        .agg(median=pl.median("value"), percentile_90=pl.quantile("value", 0.9, "linear"))
        .sort("telescope", "part")
    )


def _histogram(values: np.ndarray, edges: np.ndarray) -> pl.DataFrame:
    return pl.DataFrame({"low": edges[:-1], "high": edges[1:], "n": np.histogram(values, edges)[0]})
