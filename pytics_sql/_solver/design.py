"""The ensemble's measurements, coded and sorted for the iteration."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from pytics_sql._solver.codes import Codes, per_row


@dataclass(frozen=True)
class Design:
    """Rows of `mag` and `var`, with codes for `star`, `telescope`, `image` and `cell`.

    A cell is one star on one telescope. The rows are held twice, because grouping by a sorted key
    takes half the time.
    """

    by_image: pl.LazyFrame  # sorted by telescope and image
    by_star: pl.LazyFrame  # sorted by star and cell
    image_telescope: Codes
    cell_star: Codes
    cell_telescope: Codes

    @classmethod
    def of(cls, rows: pl.DataFrame, image_telescope: Codes) -> Self:
        """From rows of `star`, `image`, `mag` and `var`, with images numbered by telescope."""
        n = int(image_telescope.max()) + 1
        by_star = (
            rows.with_columns(telescope=per_row(image_telescope.astype(np.uint32), "image"))
            .sort(pl.col("star").cast(pl.Int64) * image_telescope.size + pl.col("image"))
            .with_columns(cell=(pl.col("star") * n + pl.col("telescope")).rle_id())
            .rechunk()
        )
        by_image = by_star.sort("image", maintain_order=True).rechunk()
        cells = by_star.filter(pl.col("cell").diff().fill_null(1) > 0)
        return cls(
            by_image.set_sorted("telescope").lazy(),
            by_star.set_sorted("star").set_sorted("cell").lazy(),
            image_telescope,
            cells["star"].to_numpy(),
            cells["telescope"].to_numpy(),
        )
