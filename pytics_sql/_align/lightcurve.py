"""Align one lightcurve in flux."""

import numpy as np
import polars as pl

from pytics_sql._align.fit import USUAL_DIFFERENCE, Fit, fit
from pytics_sql._align.model import TERMS, Codes, Mask, Points
from pytics_sql._align.outliers import spread
from pytics_sql._align.overlap import overlap
from pytics_sql._align.walk import Array, Estimate


def align_fluxes(rows: pl.DataFrame, terms: frozenset[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Align usable `telescope, epoch, flux, flux_err`: the points in that order, and the terms."""
    rows = rows.with_row_index().sort("epoch", "telescope", "flux", "flux_err")
    names = rows["telescope"].unique().sort()
    codes = rows["telescope"].cast(pl.Enum(names)).to_physical().to_numpy().astype(np.intp)
    points = _as_one(rows["epoch"].to_numpy(), rows)._replace(telescope=codes)
    shared, group = overlap(points, len(names))
    found, outliers = _fit_groups(points, shared, group, terms)

    aligned = _applied(rows.hstack(found[codes]))
    whole = fit(_as_one(points.epoch, aligned), 1, frozenset(), outliers, ~shared)
    aligned = aligned.with_columns(
        model=whole.curve.mean,
        model_err=np.sqrt(whole.curve.variance),
        flag=pl.when(pl.Series(whole.outliers)).then(pl.lit("outlier")),
    )
    counts = names.to_frame().with_columns(
        n_points=np.bincount(codes),
        n_shared=np.bincount(codes[shared], minlength=len(names)),
        n_outliers=np.bincount(codes[whole.outliers], minlength=len(names)),
    )
    return aligned.sort("index").drop("index"), counts.hstack(found)


def walk_at(epochs: Array, rows: pl.DataFrame) -> Estimate:
    """The walk through aligned `epoch, flux, flux_err`, at other times."""
    middle = rows.select(pl.col("flux", "flux_err").median())
    blanks = pl.DataFrame({"epoch": epochs}).join(middle, how="cross")
    both = pl.concat([blanks, rows.select(blanks.columns)]).with_row_index().sort("epoch", "index")
    blank: Mask = (both["index"] < len(epochs)).to_numpy()
    points = _as_one(both["epoch"].to_numpy(), both)
    curve = fit(points, 1, frozenset(), blank, np.zeros_like(blank)).curve
    return Estimate(curve.mean[blank], curve.variance[blank])


def _fit_groups(
    points: Points, shared: Mask, group: Codes, terms: frozenset[str]
) -> tuple[pl.DataFrame, Mask]:
    """Each telescope's terms, and the outliers among the shared points."""
    parts, outliers = [], np.zeros_like(shared)
    for number in np.unique(group):
        members, inside = np.flatnonzero(group == number), group[points.telescope] == number
        part = _unchanged(terms)
        if len(members) > 1:
            own = points.where(shared & inside)
            own = own._replace(telescope=np.searchsorted(members, own.telescope))
            found = fit(own, len(members), terms)
            part, outliers[shared & inside] = _terms(found), found.outliers
        if number:
            part = _untied(part, points.flux[inside], terms)
        parts.append(part.with_columns(code=members, is_tied=bool(number == 0)))
    return pl.concat(parts).sort("code").drop("code"), outliers


def _as_one(epoch: Array, rows: pl.DataFrame) -> Points:
    flux, err = rows["flux"].to_numpy(), rows["flux_err"].to_numpy()
    return Points(epoch, flux, err, np.zeros(len(epoch), np.intp))


def _terms(found: Fit) -> pl.DataFrame:
    shrunk = [
        ",".join(term for term in TERMS if term in found.shrunk and found.shrunk[term][code])
        for code in range(len(found.scale))
    ]
    return pl.DataFrame(
        {
            "scale": found.scale,
            "scale_err": np.sqrt(found.covariance[0, 0]),
            "offset": found.offset,
            "offset_err": np.sqrt(found.covariance[1, 1]),
            "covariance": found.covariance[0, 1],
            "extra_noise": found.extra_noise,
            "shrunk": pl.Series(shrunk).replace("", None),
            "converged": found.converged,
        }
    )


def _unchanged(terms: frozenset[str]) -> pl.DataFrame:
    """The terms of a telescope that no other can be compared with."""
    zeros = dict.fromkeys(["scale_err", "offset", "offset_err", "covariance", "extra_noise"], 0.0)
    shrunk = ",".join(term for term in TERMS if term in terms)
    return pl.DataFrame({"scale": 1.0, **zeros, "shrunk": shrunk, "converged": True})


def _untied(part: pl.DataFrame, flux: Array, terms: frozenset[str]) -> pl.DataFrame:
    """Against the main group, another group is as uncertain as before any fit."""
    centre = float(np.median(flux))
    of_scale = USUAL_DIFFERENCE * ("scale" in terms)
    pivot, of_level = (centre, max(USUAL_DIFFERENCE * abs(centre), spread(flux)))
    if "offset" not in terms:
        pivot = of_level = 0.0
    return part.with_columns(
        scale_err=(pl.col("scale_err") ** 2 + of_scale**2).sqrt(),
        offset_err=(pl.col("offset_err") ** 2 + (of_scale * pivot) ** 2 + of_level**2).sqrt(),
        covariance=pl.col("covariance") - of_scale**2 * pivot,
    )


def _applied(rows: pl.DataFrame) -> pl.DataFrame:
    scale = pl.col("scale")
    flux = (pl.col("flux") - pl.col("offset")) / scale
    of_terms = (
        (flux * pl.col("scale_err")) ** 2
        + 2 * flux * pl.col("covariance")
        + pl.col("offset_err") ** 2
    )
    return rows.select(
        "index",
        flux=flux,
        flux_err=(pl.col("flux_err") ** 2 + pl.col("extra_noise") ** 2).sqrt() / scale,
        err_sys=of_terms.clip(0).sqrt() / scale,
    )
