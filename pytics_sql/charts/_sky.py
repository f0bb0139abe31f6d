"""Stars by position."""

from itertools import chain, cycle
from typing import NamedTuple, Self

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql.charts._look import Look, Style
from pytics_sql.charts._public import chart
from pytics_sql.charts._rows import span
from pytics_sql.charts._scope import Scope
from pytics_sql.charts._spec import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Spec,
    categories,
    free,
    mark,
    number,
    only,
    panel,
    tooltips,
)
from pytics_sql.charts._telescopes import SHAPES
from pytics_sql.charts._views import Source

_MOST_OTHERS = 4000
_REASON_COLOURS = (GREY, ORANGE, RED, GREEN, "#cc79a7", "#332288")
_REASON_SHAPES = [shape for shape in SHAPES if shape not in ("diamond", "circle")]


class Map(NamedTuple):
    """The stars that have an `x` and a `y`, and a square that holds them all."""

    stars: pl.DataFrame
    x: Spec
    y: Spec

    @classmethod
    def of(cls, scope: Scope, which: pl.Expr | bool = True) -> Self:
        stars = scope.view("stars").filter(which).join(scope.view("charts/positions"), "star")
        if stars.is_empty():
            raise PyticsError(
                "The input had no positions. Ingest files that have them, with `--column ra=NAME` "
                "and `--column dec=NAME` if they have other names."
            )
        on_sky = stars["ra"].count() > 0
        spans = (span(stars["x"]), span(stars["y"]))
        reach = max(high - low for low, high in spans) / 2
        across, up = ([sum(ends) / 2 - reach, sum(ends) / 2 + reach] for ends in spans)
        titles = ("East (arcsec)", "North (arcsec)") if on_sky else ("x (pixels)", "y (pixels)")
        x = number("x", titles[0], scale=free(0, domain=across, reverse=on_sky))
        return cls(stars, x, number("y", titles[1], scale=free(0, domain=up)))


@chart
def finder(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """The stars by position: the target, the ensemble, and why the rest are left out."""
    scope = Scope.of(source, field, band)
    sky = Map.of(scope)
    rows, every = _by_role(sky.stars), scope.view("stars").height
    reasons = sorted(set(rows["role"]) - {"target", "ensemble"})
    roles = ("target", "ensemble", *reasons)
    colours = dict(zip(roles, chain((BLACK, BLUE), cycle(_REASON_COLOURS)), strict=False))
    shapes = dict(zip(roles, chain(("diamond", "circle"), cycle(_REASON_SHAPES)), strict=False))
    areas = {"domain": [0, 1], "range": [4, 60] if style == "paper" else [8, 130]}
    place = {"x": sky.x, "y": sky.y}
    encoding = place | {
        "color": categories("role", colours),
        "shape": categories("role", shapes),
        "size": number("area", scale=areas, legend=None),
        "tooltip": tooltips("star", "reason", "position", mean_mag=".3f", n_epochs="d"),
    }
    layers = [
        mark("point", encoding, filled=True, opacity=0.85),
        only(mark("point", place, size=500, color=BLACK, strokeWidth=1), "role", "target"),
    ]
    targets = rows.filter(role="target").select("star", "position").drop_nulls().head(3)
    notes = (
        "Larger is brighter, and the target is ringed.",
        *(f"{star} is at {position}." for star, position in targets.rows()),
        f"Too faint or with no position, and not drawn: {every - rows.height} of {every} stars."
        * (rows.height < every),
    )
    body = panel(rows, layers, 520, 520)
    return Look(width, height, style).titled(body, "Finder chart", scope.name, *notes)


def _by_role(stars: pl.DataFrame) -> pl.DataFrame:
    """The stars to draw, with the ensemble and the targets last and so on top."""
    mag, matters = pl.col("mean_mag"), pl.col("in_ensemble") | pl.col("is_target")
    brightness = (mag.max() - mag) / (mag.max() - mag.min())
    stars = stars.filter(matters | (mag.fill_null(99).rank("ordinal") <= _MOST_OTHERS))
    return stars.sort(matters, "star").select(
        *("star", "mean_mag", "n_epochs", "x", "y"),
        reason=pl.col("reason").fill_null("in the ensemble"),
        role=pl.col("reason").str.split(":").list.first().fill_null("ensemble"),
        position=pl.format("RA {}, Dec {}", pl.col("ra").round(5), pl.col("dec").round(5)),
        area=(brightness**2).fill_nan(0.3).fill_null(0),
    )
