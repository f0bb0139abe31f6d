"""From one field and band's measurements to its tables of parameters."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.settings import Settings
from pytics_sql._solver.codes import Vector, per_row
from pytics_sql._solver.design import Design
from pytics_sql._solver.ensemble import choose_ensemble, require_two
from pytics_sql._solver.groups import Groups
from pytics_sql._solver.images import number_images, tied_images
from pytics_sql._solver.iteration import iterate
from pytics_sql._solver.model import Model
from pytics_sql._solver.positions import locate

_EXCLUSION = {
    "star": pl.String,
    "telescope": pl.String,
    "epoch": pl.Float64,
    "frame": pl.String,
    "reason": pl.String,
}
_MEASUREMENT = {"star": pl.String, "telescope": pl.String, "epoch": pl.Float64, "frame": pl.String}
_POSITIONS = ("ra", "dec", "x", "y")


@dataclass(frozen=True)
class Task:
    """All that decides one solution."""

    measurements: pl.DataFrame  # star, telescope, epoch, frame, mag, err; clean and distinct
    targets: tuple[str, ...]
    settings: Settings
    # Each row names a star, or else images: by whichever other columns are not null.
    exclusions: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_EXCLUSION))
    colours: Mapping[str, float] | None = None  # by star, to fit colour slopes in the iteration
    # Single measurements to leave out: star, telescope, epoch, frame, and a `flag` that says why.
    set_aside: pl.DataFrame = field(
        default_factory=lambda: pl.DataFrame(schema=_MEASUREMENT | {"flag": pl.String})
    )


@dataclass(frozen=True)
class Solution:
    """One row for every image, telescope, star and round. What was not fitted is null."""

    epochs: pl.DataFrame
    telescopes: pl.DataFrame
    stars: pl.DataFrame
    rounds: pl.DataFrame
    marks: pl.DataFrame  # the few measurements of which there is more to say
    settings: Settings
    n_rows: int
    seconds: float

    @property
    def converged(self) -> bool:
        return bool(self.rounds["change"][-1] < self.settings.tolerance)


def solve(task: Task) -> Solution:
    """Choose the ensemble, fit the model to it, and measure the other stars against the fit."""
    started = time.perf_counter()
    rows, names, images = coded(task)
    stars, images = _choose(task, rows, names, images)
    stars = stars.hstack(locate(rows, stars.height))
    rows = rows.filter(_of(images, "tied", "image"))
    telescopes = images.group_by("telescope", maintain_order=True).agg(
        n_epochs=pl.sum("tied"), tied=pl.any("tied"), excluded=pl.all("excluded")
    )
    rows = rows.with_columns(image=_place(images["tied"], "image"))
    in_ensemble = _of(stars, "in_ensemble", "star")
    design = Design.of(
        rows.filter(in_ensemble).select(
            "image", "mag", "var", star=_place(stars["in_ensemble"], "star")
        ),
        images.filter("tied")["telescope"].rle_id().to_numpy(),
    )
    stars = _with_colours(stars, task.colours)
    colours = stars.filter("in_ensemble")["colour"].to_numpy() if task.colours else None
    model, changes = iterate(design, task.settings, colours)

    return Solution(
        _epoch_table(images, model),
        _telescope_table(telescopes, model),
        _star_table(stars, rows.filter(~in_ensemble), design, model),
        pl.DataFrame({"round": np.arange(1, len(changes) + 1), "change": changes}),
        task.set_aside.sort("flag").unique(list(_MEASUREMENT), keep="first", maintain_order=True),
        task.settings,
        n_rows=task.measurements.height,
        seconds=time.perf_counter() - started,
    )


def coded(task: Task) -> tuple[pl.DataFrame, pl.Series, pl.DataFrame]:
    """The rows in use, with `star` and `image` as numbers; the stars' names; and the images."""
    image, images = number_images(task.measurements, task.exclusions)
    names = task.measurements["star"].unique().sort()
    rows = task.measurements.with_columns(image=image)
    if task.set_aside.height:
        aside = task.set_aside.select(*_MEASUREMENT).cast(pl.Schema(_MEASUREMENT))
        rows = rows.join(aside, list(_MEASUREMENT), how="anti", nulls_equal=True)
    rows = rows.select(
        "mag",
        "image",
        *(name for name in _POSITIONS if name in rows.columns),
        star=pl.col("star").cast(pl.Enum(names)).to_physical().cast(pl.UInt32),
        var=pl.col("err") ** 2,
    )
    # One order, whatever the input's, so that every sum is the same to the last bit.
    rows = rows.filter(~_of(images, "excluded", "image"))
    return rows.sort(pl.col("image").cast(pl.UInt64) * names.len() + pl.col("star")), names, images


def _of(table: pl.DataFrame, column: str, key: str) -> pl.Expr:
    return per_row(table[column].to_numpy(), key)


def _place(kept: pl.Series, key: str) -> pl.Expr:
    """`key`, numbered afresh among the groups that are kept."""
    return per_row(np.cumsum(kept.to_numpy(), dtype=np.uint32) - np.uint32(1), key)


def _choose(
    task: Task, rows: pl.DataFrame, names: pl.Series, images: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stars with `in_ensemble`, and the images with `n_stars` and `tied`."""
    w = 1 / pl.col("var")
    seen = rows.group_by(code="star").agg(
        n_epochs=pl.len(),
        raw_mag=(w * pl.col("mag")).sum() / w.sum(),
        err_raw=pl.mean("var").sqrt(),
    )
    stars = (
        names.to_frame()
        .with_row_index("code")
        .join(seen, "code", how="left", maintain_order="left")
        .with_columns(pl.col("n_epochs").fill_null(0), is_target=pl.col("star").is_in(task.targets))
    )
    excluded = dict.fromkeys(task.settings.exclude, "by request")
    excluded |= dict(task.exclusions.select("star", "reason").drop_nulls().rows())
    if rows.is_empty():
        raise PyticsError("Every image is excluded. Undo an exclusion with `exclude --undo`.")
    stars = choose_ensemble(stars, excluded, task.settings)
    require_two(stars)

    ensemble = rows.filter(_of(stars, "in_ensemble", "star"))
    images = images.with_columns(
        n_stars=np.bincount(ensemble["image"], minlength=images.height),
        tied=tied_images(ensemble, images.height),
    )
    tied = pl.col("code").is_in(
        ensemble.filter(_of(images, "tied", "image"))["star"].unique().implode()
    )
    apart = pl.when(~tied).then(pl.lit("only on images that share no star with the rest"))
    stars = stars.with_columns(pl.col("in_ensemble") & tied, reason=pl.coalesce("reason", apart))
    require_two(stars)
    return stars, images


def _with_colours(stars: pl.DataFrame, colours: Mapping[str, float] | None) -> pl.DataFrame:
    """Add each comparison star's `colour`, about the ensemble's mean."""
    colour = pl.when(~pl.col("is_target")).then(
        pl.col("star").replace_strict(colours or {}, default=None, return_dtype=pl.Float64)
    )
    return stars.with_columns(colour=colour - colour.filter("in_ensemble").mean())


def _beside(table: pl.DataFrame, fitted: str, fit: pl.DataFrame) -> pl.DataFrame:
    """`table` with the columns of `fit`, which has a row for each row where `fitted` holds."""
    place = table.select(pl.when(fitted).then(pl.col(fitted).cum_sum() - 1)).to_series()
    return table.hstack(fit.select(pl.all().gather(place)))


def _flag(**conditions: pl.Expr) -> pl.Expr:
    """The name of the first condition that holds."""
    return pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in conditions.items())


def _epoch_table(images: pl.DataFrame, model: Model) -> pl.DataFrame:
    flag = _flag(
        excluded=pl.col("excluded"),
        no_comparison_stars=pl.col("n_stars") == 0,
        no_shared_stars=~pl.col("tied"),
        one_comparison_star=pl.col("n_stars") == 1,
    )
    table = _beside(images, "tied", model.image.frame("offset_mag", "offset_err"))
    return table.with_columns(flag=flag).drop("tied", "excluded")


def _telescope_table(telescopes: pl.DataFrame, model: Model) -> pl.DataFrame:
    flag = _flag(
        excluded=pl.col("excluded"),
        no_shared_stars=~pl.col("tied"),
        one_image=pl.col("n_epochs") == 1,
    )
    fit = model.telescope.frame("offset_mag", "offset_err").with_columns(
        colour_slope=model.colour.slope if model.colour else 0.0
    )
    return _beside(telescopes, "tied", fit).with_columns(flag=flag).drop("tied", "excluded")


def _star_table(
    stars: pl.DataFrame, others: pl.DataFrame, design: Design, model: Model
) -> pl.DataFrame:
    """The ensemble's own fit, and the same fit for the `others` with the offsets held fixed."""
    colour = stars["colour"].fill_null(0).to_numpy(writable=True)
    if model.colour:
        colour[stars["in_ensemble"].to_numpy()] = model.colour.colour
    stars = stars.with_columns(
        colour=colour, measured=pl.col("code").is_in(others["star"].unique().implode())
    )
    parts = [(stars.filter("in_ensemble"), model.star)]
    if not others.is_empty():
        groups = _corrected(others, _place(stars["measured"], "star"), colour, design, model)
        parts.append((stars.filter("measured"), groups.settle(groups.start(), 1e-3)))
    fits = pl.concat(
        part.select("code").hstack(fit.frame("mean_mag", "mean_mag_err")) for part, fit in parts
    )
    table = stars.join(fits, "code", how="left", maintain_order="left")
    return table.drop("code", "raw_mag", "measured")


def _corrected(
    rows: pl.DataFrame, star: pl.Expr, colour: Vector, design: Design, model: Model
) -> Groups:
    image, telescope = model.image, model.telescope.take(design.image_telescope)
    slope = model.colour.slope[design.image_telescope] if model.colour else 0 * image.mean
    offset = per_row(image.mean + telescope.mean, "image")
    extra = image.variance + telescope.variance + image.mean_err**2 + telescope.mean_err**2
    corrected = rows.select(
        star=star,
        y=pl.col("mag") - offset - per_row(slope, "image") * per_row(colour, "star"),
        v=pl.col("var") + per_row(extra, "image"),
    )
    return Groups(corrected.sort("star").lazy(), "star", pl.col("y"), pl.col("v"))
