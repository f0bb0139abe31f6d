"""A solution applied to its own measurements, for callers that have no store to ask."""

import polars as pl

from pytics_sql._solver.codes import per_row
from pytics_sql._solver.solve import Solution, Task, coded


def residuals(task: Task, solution: Solution) -> pl.DataFrame:
    """One row per calibrated measurement of any star, as the views would give it.

    `image` and `code` are row numbers in `solution.epochs` and `solution.stars`. `mag` is
    calibrated, and `residual` is that less the star's mean and any colour term. `variance` is the
    four-part one of Eq. 3, and `weight` the chance of being an inlier.
    """
    rows, _, _ = coded(task)
    stars = solution.stars
    images = solution.epochs.join(
        solution.telescopes, "telescope", how="left", suffix="_telescope", maintain_order="left"
    )

    def of_image(value: pl.Expr) -> pl.Expr:
        return per_row(images.select(value).to_series(), "image")

    def of_star(column: str) -> pl.Expr:
        return per_row(stars[column], "star")

    mag = pl.col("mag") - of_image(pl.col("offset_mag") + pl.col("offset_mag_telescope"))
    extra = of_image(pl.col("sigma") ** 2 + pl.col("sigma_telescope") ** 2)
    colour_term = of_image(pl.col("colour_slope")) * of_star("colour")
    return rows.select(
        "image",
        code="star",
        star=of_star("star"),
        mag=mag,
        err_raw=pl.col("var").sqrt(),
        residual=mag - of_star("mean_mag") - colour_term,
        variance=pl.col("var") + extra + of_star("sigma") ** 2,
        weight=1.0,
        in_ensemble=of_star("in_ensemble"),
        is_target=of_star("is_target"),
    ).drop_nulls("mag")
