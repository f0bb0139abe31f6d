"""The zero point that takes instrumental magnitudes to standard ones."""

import polars as pl

from pytics_sql._solver.groups import arx

_CLIP = 3.0  # sigma
_MOST_PASSES = 20


def fit_zero_point(stars: pl.DataFrame) -> dict[str, float]:
    """The clipped `arx` of `x`, standard less instrumental magnitude, with errors `err`.

    Clipping starts from the median and its absolute deviation. Starting from `arx` itself, a few
    mismatched stars would inflate the scatter enough to pass.
    """
    x, err = pl.col("x"), pl.col("err")
    deviation = (x - x.median()).abs()
    kept = stars.filter(deviation <= _CLIP * (err**2 + (1.4826 * deviation.median()) ** 2).sqrt())
    for _ in range(_MOST_PASSES):
        fit = arx(kept).row(0, named=True)
        within = stars.filter(
            (x - fit["mean"]).abs() <= _CLIP * (err**2 + fit["sigma"] ** 2).sqrt()
        )
        if within.equals(kept):
            break
        kept = within
    return {
        "zero_point": fit["mean"],
        "err": fit["mean_err"],
        "scatter": fit["sigma"],
        "n_stars": fit["n"],
        "n_clipped": stars.height - fit["n"],
    }
