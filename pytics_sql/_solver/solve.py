"""From one field and band's measurements to its tables of parameters."""

import time
from collections.abc import Mapping

import numpy as np
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._solver import tables
from pytics_sql._solver.adaptive import adapt
from pytics_sql._solver.codes import among, in_order, per_row
from pytics_sql._solver.design import Design
from pytics_sql._solver.ensemble import choose_ensemble, require_two
from pytics_sql._solver.images import number_images, tied_images
from pytics_sql._solver.iteration import iterate
from pytics_sql._solver.outsiders import measure_stars, with_surfaces
from pytics_sql._solver.positions import locate, places
from pytics_sql._solver.task import KEY, Solution, Task

__all__ = ["Solution", "Task", "solve"]

_POSITIONS = ("ra", "dec", "x", "y")


def solve(task: Task) -> Solution:
    """Choose the ensemble, fit the model to it, and measure the other stars against the fit."""
    started = time.perf_counter()
    rows, names, images = _coded(task)
    stars, images = _choose(task, rows, names, images)
    stars = _with_colours(stars.hstack(locate(rows, stars.height)), task.colours)
    rows = rows.drop(_POSITIONS, strict=False).filter(per_row(images["tied"], rows["image"]))
    tied = rows.with_columns(image=among(images["tied"], rows["image"]))

    ensemble = stars.filter("in_ensemble")
    coded = tied.select("image", "mag", "var", star=among(stars["in_ensemble"], tied["star"]))
    design = Design.of(
        coded.filter(per_row(stars["in_ensemble"], tied["star"])),
        images.filter("tied")["telescope"].rle_id().to_numpy(),
    )
    colours = ensemble["colour"].to_numpy() if task.colours else None
    if task.settings.noise == "adaptive":
        model, changes = adapt(design, task.settings, colours, places(ensemble))
    else:
        model, changes = iterate(design, task.settings, colours)
    if model.adaptation:
        tied, stars = with_surfaces(tied, stars, model.adaptation)

    return Solution(
        tables.epochs(images, tied, model),
        tables.telescopes(images, model),
        tables.stars(measure_stars(stars, tied, design, model), model),
        pl.DataFrame({"round": np.arange(1, len(changes) + 1), "change": changes}),
        tables.marks(task, tied, stars),
        tied.with_columns(rows["image"]),
        task.settings,
        n_rows=task.measurements.height,
        seconds=time.perf_counter() - started,
    )


def _coded(task: Task) -> tuple[pl.DataFrame, pl.Series, pl.DataFrame]:
    """The rows in use, with `star` and `image` as numbers; the stars' names; and the images."""
    image, images = number_images(task.measurements, task.exclusions)
    names = task.measurements["star"].unique().sort()
    rows = task.measurements.with_columns(image=image, row=pl.row_index())
    if task.set_aside.height:
        aside = task.set_aside.select(*KEY).cast(KEY)
        rows = rows.join(aside, KEY.names(), how="anti", nulls_equal=True)
    rows = rows.select(
        "row",
        "image",
        "mag",
        *(name for name in _POSITIONS if name in rows.columns),
        star=pl.col("star").cast(pl.Enum(names)).to_physical().cast(pl.UInt32),
        var=pl.col("err") ** 2,
    ).filter(~per_row(images["excluded"], rows["image"]))
    # One order, whatever the input's, so that every sum is the same to the last bit.
    return in_order(rows, "image", "star"), names, images


def _choose(
    task: Task, rows: pl.DataFrame, names: pl.Series, images: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stars with `in_ensemble`, and the images with `n_stars` and `tied`."""
    if rows.is_empty():
        raise PyticsError("Every image is excluded. Undo an exclusion with `exclude --undo`.")
    star, image = (rows[name].to_numpy().astype(np.intp) for name in ("star", "image"))
    mag, var = rows["mag"].to_numpy(), rows["var"].to_numpy()
    terms = {"n_epochs": None, "w": 1 / var, "wx": mag / var, "var": var}
    stars = pl.DataFrame(
        {name: np.bincount(star, term, names.len()) for name, term in terms.items()}
    ).select(
        names,
        "n_epochs",
        raw_mag=pl.col("wx") / pl.col("w"),
        err_raw=(pl.col("var") / pl.col("n_epochs")).sqrt().fill_nan(None),
        is_target=names.is_in(task.targets),
    )
    excluded = dict.fromkeys(task.settings.exclude, "by request")
    excluded |= dict(task.exclusions.select("star", "reason").drop_nulls().rows())
    stars = choose_ensemble(stars, excluded, task.settings).drop("raw_mag")
    require_two(stars)

    used = stars["in_ensemble"].to_numpy()[star]
    star, image = star[used], image[used]
    linked = tied_images(star, image, images.height)
    images = images.with_columns(n_stars=np.bincount(image, minlength=images.height), tied=linked)
    tied = pl.lit(pl.Series(np.bincount(star[linked[image]], minlength=stars.height) > 0))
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
