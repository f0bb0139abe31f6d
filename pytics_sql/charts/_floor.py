"""The lowest scatter that a star of a given magnitude can have."""

from itertools import combinations

import numpy as np
import polars as pl

from pytics_sql._solver.codes import Vector

# Each kind of noise has a variance that grows as this power of 1 / flux.
_POWERS = {"constant": 0, "photon": 1, "background": 2}
FEWEST_STARS = 5


def noise_floor(mag: Vector, rms: Vector) -> pl.DataFrame:
    """Curves of `rms` against `mean_mag`, for each kind of `noise` and for their sum, the floor.

    The stars well above the fit are dropped, again and again, so that it sinks to the envelope.
    """

    def terms(magnitudes: Vector) -> Vector:
        return 10 ** (0.4 * np.outer(magnitudes - np.median(mag), list(_POWERS.values())))

    relative = terms(mag) / rms[:, None] ** 2  # a perfect fit makes each row sum to 1
    kept = np.ones(mag.size, dtype=bool)
    for _ in range(5):
        amounts = _non_negative_fit(relative[kept])
        share = relative @ amounts
        kept = share >= min(0.6, np.median(share))

    grid = np.linspace(mag.min(), mag.max(), 40)
    variances = terms(grid) * amounts
    curves = dict(zip(_POWERS, variances.T, strict=True)) | {"floor": variances.sum(axis=1)}
    return (
        pl.DataFrame({"mean_mag": grid, **curves})
        .unpivot(index="mean_mag", variable_name="noise", value_name="rms")
        .with_columns(pl.col("rms").sqrt())
        .filter(pl.col("rms") > 0)
    )


def _non_negative_fit(columns: Vector) -> Vector:
    """The amounts, none negative, that bring `columns @ amounts` nearest to 1.

    With three columns, every subset can simply be tried.
    """
    n, fits = columns.shape[1], []
    for subset in (list(s) for size in range(1, n + 1) for s in combinations(range(n), size)):
        amounts = np.zeros(n)
        amounts[subset] = np.linalg.lstsq(columns[:, subset], np.ones(len(columns)))[0]
        fits.append(np.maximum(amounts, 0))
    return min(fits, key=lambda amounts: float(np.sum((columns @ amounts - 1) ** 2)))
