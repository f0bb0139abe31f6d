"""Stars' mean residuals against their colours, and straight lines through them."""

import polars as pl

from pytics_sql.charts._scope import Index, Scope, remembered

FEWEST_STARS = 3


@remembered
def colour_points(scope: Scope, index: Index) -> pl.DataFrame:
    """Each comparison star's mean residual `y` on each telescope, against its colour `x`."""
    colours = scope.colours(index).filter("is_comparison")
    points = scope.view("star_residuals").join(colours, "star")
    # On a single telescope, a star's mean residual is zero whatever its colour.
    points = points.filter(pl.col("star").is_duplicated()).sort("telescope", "colour", "star")
    return points.select("telescope", "star", x="colour", y="residual", y_err="residual_err")


def trends(points: pl.DataFrame, *by: str) -> pl.DataFrame:
    """Least-squares lines for where `colour` has fitted none, in the columns of `colour_fits`.

    They are those of the `table1` question: each star's variance gains the median variance, so
    that no bright star sets the line alone, and the errors follow from the scatter about it.
    """
    x, y, w, variance = pl.col("x"), pl.col("y"), pl.col("w"), pl.col("y_err") ** 2
    weighted = points.with_columns(w=1 / (variance + variance.median().over(by)))
    sums = weighted.group_by(by).agg(
        n=pl.len(),
        s=w.sum(),
        sx=w.dot(x),
        sy=w.dot(y),
        sxx=w.dot(x * x),
        sxy=w.dot(x * y),
        syy=w.dot(y * y),
    )
    n, s, sx, sy, sxx, sxy, syy = map(pl.col, ("n", "s", "sx", "sy", "sxx", "sxy", "syy"))
    determinant = s * sxx - sx**2
    slope, intercept = (s * sxy - sx * sy) / determinant, (sxx * sy - sx * sxy) / determinant
    scale = (syy - slope * sxy - intercept * sy).clip(0) / (n - 2) / determinant
    return sums.filter(n >= FEWEST_STARS, determinant > 1e-12 * s**2).select(
        *by,
        n_stars=n,
        slope=slope,
        slope_err=(scale * s).sqrt(),
        intercept=intercept,
        intercept_err=(scale * sxx).sqrt(),
        covariance=-scale * sx,
    )


def evaluated(lines: pl.DataFrame) -> pl.DataFrame:
    """Each line's `y` and `y_err` at its row's `x`."""
    x = pl.col("x")
    variance = (
        pl.col("intercept_err") ** 2 + 2 * x * pl.col("covariance") + (x * pl.col("slope_err")) ** 2
    )
    return lines.with_columns(
        y=pl.col("slope") * x + pl.col("intercept"), y_err=variance.clip(0).sqrt()
    )
