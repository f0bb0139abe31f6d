"""The field stars, and which of them make the ensemble."""

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._solver.ensemble import epochs_needed
from pytics_sql.charts._floor import FEWEST_STARS, noise_floor
from pytics_sql.charts._look import Look, Style
from pytics_sql.charts._public import chart
from pytics_sql.charts._rows import thinned
from pytics_sql.charts._scope import Scope, remembered
from pytics_sql.charts._spec import (
    BLACK,
    BLUE,
    DASHED,
    GREY,
    RED,
    WIDE,
    Spec,
    categories,
    free,
    mark,
    number,
    only,
    panel,
    tooltips,
)
from pytics_sql.charts._views import Source

_COLOURS = {"ensemble": BLUE, "other": GREY, "likely variable": RED, "target": BLACK}
_SHAPES = dict(zip(_COLOURS, ("circle", "square", "triangle-up", "diamond"), strict=True))
_DASHES = {"floor": [1, 0], "photon": [3, 3], "background": [8, 3, 2, 3], "constant": [10, 4]}
_VARYING = ["target", "likely variable"]
MAGNITUDE = number("mean_mag", "Mean magnitude (instr. mag)", scale=free())


@chart
def rms(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """Each star's scatter against its magnitude, over a fitted floor of three kinds of noise.

    The scatter is its extra scatter and its median quoted error in quadrature. The paper has the
    rms of the quoted errors, which one clouded image can set.
    """
    scope = Scope.of(source, field, band)
    stars = _stars(scope).filter(pl.col("rms") > 0)
    if stars.is_empty():
        raise PyticsError("No star has two calibrated points, so none has a scatter.")
    # A star that is only badly measured does not set the scale.
    notable = stars.filter(
        (pl.col("rms") <= 10 * pl.median("rms")) | pl.col("role").is_in(_VARYING)
    )
    low, high = stars.select(pl.min("rms")).item(), notable.select(pl.max("rms")).item()
    scale = {"type": "log", "domain": [0.6 * low, 1.5 * high]}
    y = number("rms", "RMS (mag)", scale=scale, axis={"format": "~g"})
    beyond = (stars["rms"] > 1.5 * high).sum()
    shown, reduced = _shown(stars.with_columns(pl.col("rms").clip(None, 1.45 * high)), "rms")
    layers, notes = _points(shown, y), [reduced]
    if beyond:
        notes.append(f"Off the scale, so drawn at its edge: {beyond} of {stars.height} stars.")

    steady = notable.filter(
        pl.col("role") != "target", pl.col("n_epochs") >= 0.2 * pl.max("n_epochs")
    )
    if steady.height >= FEWEST_STARS:
        layers.insert(0, _floor(steady, y))
    else:
        notes.append(f"A noise floor needs {FEWEST_STARS} stars.")
    look = Look(width, height, style)
    return look.titled(
        panel(shown, layers, WIDE, 320), "Scatter of the field stars", scope.name, *notes
    )


@chart
def coverage(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """Each star's number of epochs, and the number that it needs to join the ensemble."""
    scope = Scope.of(source, field, band)
    shown, reduced = _shown(_stars(scope), "n_epochs")
    y = number("n_epochs", "Epochs", scale={"padding": 8, "nice": False})
    needed = epochs_needed(scope.view("stars"), scope.settings)
    cut = mark("rule", {"y": y}, pl.DataFrame({"n_epochs": [needed]}), strokeDash=DASHED)
    body = panel(shown, [cut, *_points(shown, y)], WIDE, 200)
    notes = (f"The ensemble needs {needed}.", reduced)
    return Look(width, height, style).titled(body, "Epochs per star", scope.name, *notes)


@remembered
def _stars(scope: Scope) -> pl.DataFrame:
    quoted = scope.view("charts/photometry").group_by("star").agg(quoted=pl.median("err_raw"))
    role = pl.coalesce(
        pl.when("is_target").then(pl.lit("target")),
        pl.when("is_variable").then(pl.lit("likely variable")),
        pl.when("in_ensemble").then(pl.lit("ensemble")),
        pl.lit("other"),
    )
    stars = scope.view("stars").drop_nulls("mean_mag").join(quoted, "star", how="left")
    return stars.sort("mean_mag", "star").select(
        "star",
        "mean_mag",
        "n_epochs",
        role=role,
        status=pl.col("reason").fill_null("in the ensemble"),
        rms=pl.when(pl.col("n_epochs") > 1).then(
            (pl.col("quoted") ** 2 + pl.col("sigma") ** 2).sqrt()
        ),
    )


def _shown(stars: pl.DataFrame, value: str) -> tuple[pl.DataFrame, str]:
    """Every star that matters, on top of as many of the others as can be drawn."""
    others, reduced = thinned(stars.filter(role="other"), value)
    return pl.concat([others, stars.filter(pl.col("role") != "other")]), reduced


def _points(stars: pl.DataFrame, y: Spec) -> list[Spec]:
    roles = sorted(set(stars["role"]), key=list(_COLOURS).index)
    encoding = {
        "x": MAGNITUDE,
        "y": y,
        "color": categories("role", {role: _COLOURS[role] for role in roles}),
        "shape": categories("role", {role: _SHAPES[role] for role in roles}),
        "tooltip": tooltips("star", "status", mean_mag=".3f", rms=".4f", n_epochs="d"),
    }
    every, large = (mark("point", encoding, filled=True, opacity=0.8, size=s) for s in (36, 140))
    return [every, only(large, "role", "target")]


def _floor(stars: pl.DataFrame, y: Spec) -> Spec:
    curves = noise_floor(stars["mean_mag"].to_numpy(), stars["rms"].to_numpy())
    dashes = {noise: dash for noise, dash in _DASHES.items() if noise in set(curves["noise"])}
    dash = categories("noise", dashes, "Fitted noise")
    dash["legend"] |= {
        "symbolType": "stroke",
        "symbolSize": 500,
        "orient": "bottom-right",
        "offset": 4,
    }
    encoding = {"x": MAGNITUDE, "y": y, "strokeDash": dash}
    return mark("line", encoding, curves, color=BLACK, strokeWidth=1, clip=True)
