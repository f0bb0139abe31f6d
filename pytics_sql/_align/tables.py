"""Align each lightcurve of a table, in flux or in magnitudes."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from pytics_sql._align.lightcurve import align_fluxes, walk_at
from pytics_sql._align.model import TERMS as TERMS
from pytics_sql._base.errors import PyticsError, unknown

KEYS = ("field", "band", "star")
MAG_PER_FRACTION = 2.5 / math.log(10)

_MAG, _FLUX = ("mag", "err"), ("flux", "flux_err")
_LARGEST_MAG, _LARGEST_ERR = 50, 9.9  # beyond these lie placeholders


class Tables(NamedTuple):
    lightcurves: pl.DataFrame
    telescopes: pl.DataFrame


def as_terms(terms: str | Iterable[str]) -> frozenset[str]:
    """The terms to fit, from a list or from text with commas."""
    names = {name.strip() for name in (terms.split(",") if isinstance(terms, str) else terms)}
    for name in sorted(names - set(TERMS)) if names else [""]:
        raise unknown("term", name, TERMS)
    return frozenset(names)


def align_table(rows: pl.DataFrame, terms: frozenset[str], *, in_mag: bool) -> Tables:
    """Align `telescope, epoch` and either `mag, err` or `flux, flux_err`, apart for any `KEYS`.

    Rows keep their order and their other columns. With magnitudes, the terms are in units of each
    lightcurve's median flux.
    """
    value, err = _MAG if in_mag else _FLUX
    keys = [key for key in KEYS if key in rows]
    usable = rows.select(*keys, "telescope", "epoch", value, err).with_row_index()
    usable = usable.filter(is_usable(in_mag), pl.col("telescope").is_not_null())
    if usable.is_empty():
        raise PyticsError(
            f"No point can be aligned: each needs a telescope, a time, a finite {value} and an "
            "error above zero."
        )
    parts = usable.partition_by(keys) if keys else [usable]
    done = [_align_one(part, terms, in_mag) for part in parts]
    telescopes = pl.concat(
        part.select(keys).head(1).join(each.telescopes, how="cross") if keys else each.telescopes
        for part, each in zip(parts, done, strict=True)
    )
    points = pl.concat(each.lightcurves for each in done)
    in_order = pl.select(index=pl.int_range(rows.height, dtype=pl.get_index_type()))
    points = in_order.join(points, "index", how="left", maintain_order="left").drop("index")
    flag = pl.when(pl.col("flag").is_null() & pl.col(value).is_null()).then(pl.lit("unusable"))
    before = {f"{name}_before": rows[name] for name in (value, err)}
    aligned = rows.with_columns(**before).with_columns(
        points.with_columns(flag=flag.otherwise("flag"))
    )
    return Tables(aligned, telescopes.sort(*keys, "telescope"))


def model_band(rows: pl.DataFrame, n: int = 600) -> pl.DataFrame:
    """`epoch, model, model_err` at `n` even times across one aligned lightcurve."""
    in_mag = "mag_before" in rows or "flux" not in rows
    rows = rows.filter(is_usable(in_mag), pl.col("flag").ne_missing("outlier"))
    if rows.is_empty():
        return pl.DataFrame(schema=dict.fromkeys(["epoch", "model", "model_err"], pl.Float64))
    times = rows["epoch"].to_numpy()
    epochs = np.linspace(times.min(), times.max(), n)
    curve = walk_at(epochs, _as_fluxes(rows) if in_mag else rows)
    band = pl.DataFrame({"epoch": epochs, "model": curve.mean, "model_err": curve.variance**0.5})
    return band.with_columns(_model_in_mag(rows)) if in_mag else band


def is_usable(in_mag: bool) -> pl.Expr:
    """Whether a row's time, value and error can take part."""
    value, err = map(pl.col, _MAG if in_mag else _FLUX)
    sound = pl.col("epoch").is_finite() & value.is_finite() & err.is_finite() & (err > 0)
    return sound & (value.abs() < _LARGEST_MAG) & (err < _LARGEST_ERR) if in_mag else sound


def _align_one(rows: pl.DataFrame, terms: frozenset[str], in_mag: bool) -> Tables:
    fluxes = (_as_fluxes(rows) if in_mag else rows).select("telescope", "epoch", *_FLUX)
    points, telescopes = align_fluxes(fluxes, terms)
    if in_mag:
        gain = _positive(pl.col("flux")) / fluxes["flux"]
        to_mag = MAG_PER_FRACTION / _positive(pl.col("flux"))
        points = points.select(
            (rows["mag"] - 2.5 * gain.log10()).alias("mag"),
            (pl.col("flux_err") * to_mag).alias("err"),
            pl.col("err_sys") * to_mag,
            *_model_in_mag(rows),
            pl.when(pl.col("flux") <= 0).then(pl.lit("no_flux")).otherwise("flag").alias("flag"),
        )
    return Tables(points.with_columns(rows["index"]), telescopes)


def _as_fluxes(rows: pl.DataFrame) -> pl.DataFrame:
    flux = 10 ** (-0.4 * (pl.col("mag") - pl.col("mag").median()))
    return rows.with_columns(flux=flux, flux_err=flux * pl.col("err") / MAG_PER_FRACTION)


def _model_in_mag(rows: pl.DataFrame) -> list[pl.Expr]:
    flux = _positive(pl.col("model"))
    return [
        (pl.lit(rows["mag"].median()) - 2.5 * flux.log10()).alias("model"),
        (MAG_PER_FRACTION * pl.col("model_err") / flux).alias("model_err"),
    ]


def _positive(flux: pl.Expr) -> pl.Expr:
    return pl.when(flux > 0).then(flux)
