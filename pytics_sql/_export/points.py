"""Choose the points to export, give them fluxes, and tell the user what was done."""

import math

import polars as pl

from pytics_sql._base.errors import PyticsError, listed, warn

_LIGHTCURVE = ("field", "star", "band")
_CALIBRATED = pl.col("mag").is_not_null()


def prepare(
    lightcurves: pl.DataFrame, max_err: float | None, *, keep_uncalibrated: bool
) -> pl.DataFrame:
    """The points of each lightcurve in time order, with `flux` and `flux_err` added."""
    if max_err is not None and not max_err > 0:
        raise PyticsError(f"--max-err must be above zero, not {max_err}.")
    if not lightcurves["mag"].count():
        raise PyticsError("There are no calibrated points to export. Run calibrate with a target.")
    points = _with_fluxes(lightcurves).sort(*_LIGHTCURVE, "epoch", "telescope", maintain_order=True)
    if max_err is not None:
        points = _clipped(points, max_err)
    if not keep_uncalibrated and (count := points["mag"].null_count()):
        warn(f"Left out {_points(count)} that could not be calibrated.")
        points = points.filter(_CALIBRATED)
    if stale := _pairs(points.filter("stale")):
        warn(
            f"The lightcurve of {stale} is out of date. The `status` view shows whether to redo "
            "its calibration, its zero point or its colour correction."
        )
    if relative := _pairs(points.filter(_CALIBRATED & (pl.col("flux_unit") == "relative"))):
        warn(
            f"There is no zero point for {relative}, so flux is relative to the median, not in "
            "mJy. The catalogue command adds the standard magnitudes that give one."
        )
    return points


def _with_fluxes(lightcurves: pl.DataFrame) -> pl.DataFrame:
    """mJy where the whole lightcurve has a zero point; otherwise flux over its median."""
    absolute = (pl.col("flux_mjy").count() == pl.col("mag").count()).over(_LIGHTCURVE)
    relative = 10 ** (-0.4 * (pl.col("mag") - pl.col("mag").median().over(_LIGHTCURVE)))
    relative_err = 0.4 * math.log(10) * relative * pl.col("err")
    return lightcurves.with_columns(
        flux=pl.when(absolute).then("flux_mjy").otherwise(relative),
        flux_err=pl.when(absolute).then("flux_err_mjy").otherwise(relative_err),
        flux_unit=pl.when(_CALIBRATED).then(
            pl.when(absolute).then(pl.lit("mJy")).otherwise(pl.lit("relative"))
        ),
    )


def _clipped(points: pl.DataFrame, max_err: float) -> pl.DataFrame:
    kept = points.remove(_CALIBRATED & (pl.col("err") > max_err))
    if not kept["mag"].count():
        smallest = points.select(pl.col("err").filter(_CALIBRATED).min()).item()
        raise PyticsError(f"--max-err {max_err} leaves no points: the least is {smallest:.2g} mag.")
    if count := points.height - kept.height:
        warn(f"Left out {_points(count)} with an error above {max_err} mag.")
    return kept


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count:,} points"


def _pairs(points: pl.DataFrame) -> str:
    pairs = points.select("field", "band").unique(maintain_order=True).rows()
    return listed(f"{field}/{band}" for field, band in pairs)
