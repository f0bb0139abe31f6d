"""Telescopes aligned on the target itself."""

from typing import NamedTuple, Protocol

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql.charts._curve import flagged, flux_of, in_flux, points_of
from pytics_sql.charts._look import Look, Style
from pytics_sql.charts._public import chart
from pytics_sql.charts._rows import Between, thinned, trusted, within
from pytics_sql.charts._scope import Scope, one
from pytics_sql.charts._spec import (
    BLACK,
    GREY,
    Spec,
    mark,
    number,
    of,
    spanning,
    stacked,
    with_errors,
)
from pytics_sql.charts._telescopes import Telescopes, time_axis
from pytics_sql.charts._views import Source

_STAGES = ("before", "after")


class Aligned(Protocol):
    """What `align` returns."""

    @property
    def lightcurves(self) -> pl.DataFrame: ...


class _Lightcurve(NamedTuple):
    rows: pl.DataFrame
    name: str
    telescopes: list[str]
    zero: pl.DataFrame  # its row of `zero_points`, if it has one
    unit: str


@chart
def alignment(
    source: Source | Aligned,
    *,
    field: str | None = None,
    band: str | None = None,
    star: str | int | None = None,
    between: Between = None,
    flux: bool = False,
    width: int | None = None,
    height: int | None = None,
    style: Style = "screen",
) -> Spec:
    """A lightcurve before and after `align`, with the random walk's band and the residuals.

    `source` may also be what `align` returns, which is drawn in the unit that it was given in.
    """
    curve = _lightcurve(source, field, band, star)
    every, walk, unit = _in_one_unit(curve, flux)
    asked = within(every.sort("epoch", "telescope"), between)
    usable = asked.filter(pl.col("after").is_finite(), pl.col("flag").ne_missing("unusable"))
    if usable.is_empty():
        raise PyticsError("No point was aligned. See the `flag` of each.")
    rows, reduced = thinned(usable, "residual")
    inliers = rows.filter(pl.col("flag").ne_missing("outlier"))
    steady = trusted(inliers if inliers.height else rows, "after_err")

    reverse = unit.endswith("mag")
    level = spanning(pl.concat([steady["before"], steady["after"]]), reverse=reverse)
    before, after = (number(each, f"{each.title()} ({unit})", scale=level) for each in _STAGES)
    residual = number("residual", f"Residual ({unit})")
    residual["scale"] = spanning(steady["residual"].fill_null(0), reverse=reverse)
    telescopes = Telescopes(curve.telescopes, rows["telescope"])
    panels = (
        telescopes.in_time(rows, before, "before_err", between),
        telescopes.in_time(rows, after, "after_err", between),
        telescopes.in_time(rows, residual, "after_err", between, 110),
    )
    walk = walk.filter(pl.col("epoch").is_between(rows["epoch"][0], rows["epoch"][-1]))
    panels[1]["layer"][:0] = _band(walk, time_axis(between), after)
    notes = (
        "The line and its band are the random walk and its error.",
        f"Not aligned, and left out: {asked.height - usable.height} of {asked.height} points."
        * (usable.height < asked.height),
        flagged(usable),
        "What lies off a scale is drawn at its edge." * (steady.height < rows.height),
        reduced,
    )
    look = Look(width, height, style)
    return look.titled(stacked(*panels, x="shared"), "Before and after align", curve.name, *notes)


def _in_one_unit(curve: _Lightcurve, flux: bool) -> tuple[pl.DataFrame, pl.DataFrame, str]:
    """The points as `before` and `after`, the walk between them, and their unit."""
    from pytics_sql._align import model_band

    is_mag = "mag_before" in curve.rows
    value, err = ("mag", "err") if is_mag else ("flux", "flux_err")
    earlier = {"before": f"{value}_before", "before_err": f"{err}_before"}
    rows = curve.rows.select(
        "telescope", "epoch", "flag", "model", after=value, after_err=err, **earlier
    )
    walk, unit = model_band(curve.rows), curve.unit
    if flux and is_mag:
        unit, convert = flux_of(curve.zero, rows["after"])
        fluxes = (column for each in _STAGES for column in in_flux(convert, each, f"{each}_err"))
        rows = rows.with_columns(*fluxes, model=convert("model"))
        walk = walk.with_columns(in_flux(convert, "model", "model_err"))
    return rows.with_columns(residual=pl.col("after") - pl.col("model")), walk, unit


def _band(walk: pl.DataFrame, x: Spec, y: Spec) -> list[Spec]:
    ends = {"x": x, "y": of(y, "low"), "y2": {"field": "high"}}
    doubt = mark("area", ends, walk, color=GREY, opacity=0.5, clip=True)
    line = mark(
        "line", {"x": x, "y": of(y, "model")}, walk, color=BLACK, strokeWidth=0.7, clip=True
    )
    return [with_errors(doubt, "model", "model_err"), line]


def _lightcurve(
    source: Source | Aligned, field: str | None, band: str | None, star: str | int | None
) -> _Lightcurve:
    if isinstance(source, Source):
        scope = Scope.of(source, field, band)
        star, zero = scope.star(star), scope.view("zero_points")
        rows = points_of(scope, star, aligned=True)
        name = ", ".join(filter(None, (star, scope.name)))
        return _Lightcurve(rows, name, scope.views.telescopes, zero, scope.mag_unit)

    if not hasattr(source, "lightcurves"):
        raise PyticsError(
            "This chart takes a `Result`, a `Warehouse`, or all that `align` returns."
        )
    rows, names = source.lightcurves.with_columns(pl.col("telescope").cast(pl.String)), []
    telescopes = sorted(rows["telescope"].drop_nulls().unique())
    for key, wanted in (("field", field), ("band", band), ("star", star)):
        if key in rows and rows[key].count():
            names.append(one(key, wanted, rows[key].drop_nulls().cast(pl.String)))
            rows = rows.filter(pl.col(key).cast(pl.String) == names[-1])
    unit = "mag" if "mag_before" in rows else "flux"
    return _Lightcurve(rows, ", ".join(names), telescopes, pl.DataFrame(), unit)
