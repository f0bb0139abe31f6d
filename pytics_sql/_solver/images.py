"""Which rows belong to which image, and which images can be tied together."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pytics_sql._base.errors import PyticsError
from pytics_sql._solver.codes import per_group, per_row

# Rows with one frame name are one image unless their times are this many days apart. Heliocentric
# times differ by seconds across an image, while a name such as `img001` can return every night.
_LONGEST_GAP = 0.02
_STAMP = ["telescope", "frame", "epoch"]


def number_images(rows: pl.DataFrame, exclusions: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
    """Each row's image number, and the images in that order, which is by telescope."""
    key = _STAMP if rows["frame"].count() else ["telescope", "epoch"]
    stamps = rows.unique(key).select(_STAMP).sort(_STAMP).with_row_index("stamp")
    stamp = rows.select(key).join(stamps, key, nulls_equal=True, maintain_order="left")["stamp"]

    continues = pl.all_horizontal(
        pl.col("telescope", "frame") == pl.col("telescope", "frame").shift(),
        pl.col("epoch").diff() < _LONGEST_GAP,
    ).fill_null(False)
    number = (~pl.col("continues")).cum_sum() - 1
    stamps = stamps.with_columns(continues=continues).with_columns(image=number)
    if stamps["continues"].any():
        # A star that appears twice shows that the name covers several exposures after all.
        seen = pl.DataFrame([rows["star"], stamps["image"].gather(stamp)])
        several = pl.col("image").is_in(seen.filter(seen.is_duplicated())["image"].implode())
        stamps = stamps.with_columns(pl.col("continues") & ~several).with_columns(image=number)

    images = (
        stamps.with_columns(excluded=_is_excluded(stamps, exclusions))
        .group_by("image", maintain_order=True)
        .agg(pl.first(*_STAMP), last_epoch=pl.last("epoch"), excluded=pl.any("excluded"))
    )
    if rows.height < 1.5 * images.height:
        raise PyticsError(
            "Nearly every epoch has one star, so there is nothing to compare. If each star has its "
            "own time within an image, as heliocentric times do, name the column that identifies "
            "the image: --column frame=NAME."
        )
    return stamps["image"].gather(stamp), images.drop("image")


def _is_excluded(stamps: pl.DataFrame, exclusions: pl.DataFrame) -> pl.Expr:
    rules = exclusions.filter(pl.col("star").is_null())
    matches = (pl.col(f"{c}_rule").is_null() | (pl.col(f"{c}_rule") == pl.col(c)) for c in _STAMP)
    hit = stamps.join(rules, how="cross", suffix="_rule").filter(*matches)
    return pl.col("stamp").is_in(hit["stamp"].implode())


def tied_images(rows: pl.DataFrame, n_images: int) -> NDArray[np.bool_]:
    """The largest set of images that are linked to each other by the stars they share.

    Every image takes the lowest label among its stars, and every star the lowest among its images,
    until nothing changes.
    """
    pairs = rows.lazy().select("star", "image")
    label = np.arange(n_images)
    star_label = np.zeros(rows["star"].to_numpy().max() + 1, dtype=int)
    while True:
        stars, lowest = _lowest(pairs, "star", per_row(label, "image"))
        star_label[stars] = lowest
        images, lowest = _lowest(pairs, "image", per_row(star_label, "star"))
        settled = np.array_equal(label[images], lowest) or np.ptp(lowest) == 0
        label[images] = lowest
        if settled:
            return np.asarray(label == np.bincount(lowest).argmax())


def _lowest(pairs: pl.LazyFrame, key: str, label: pl.Expr) -> list[NDArray[np.int64]]:
    rows = pairs.with_columns(label=label)
    return per_group(rows, key, code=pl.first(key), lowest=pl.min("label"))
