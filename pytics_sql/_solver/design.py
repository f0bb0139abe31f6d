"""The ensemble's measurements, coded and sorted for the iteration."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from pytics_sql._solver.codes import Codes, per_row


@dataclass(frozen=True)
class Design:
    """Rows of `mag` and `var`, with codes for `image` and `cell`.

    A cell is one star on one telescope. The rows are held twice, because grouping by a sorted key
    takes half the time.
    """

    by_image: pl.LazyFrame
    by_cell: pl.LazyFrame
    image_telescope: Codes
    cell_star: Codes
    cell_telescope: Codes

    @classmethod
    def of(cls, rows: pl.DataFrame, image_telescope: Codes) -> Self:
        """From rows of `star`, `image`, `mag` and `var`."""
        n = int(image_telescope.max()) + 1
        pair = pl.col("star") * n + per_row(image_telescope.astype(np.uint32), "image")
        by_image = rows.with_columns(pair=pair).sort("image", maintain_order=True)
        pairs = np.flatnonzero(np.bincount(by_image["pair"].to_numpy()))
        number = np.zeros(pairs[-1] + 1, dtype=np.uint32)
        number[pairs] = np.arange(pairs.size)
        by_image = by_image.select("image", "mag", "var", cell=per_row(number, "pair")).rechunk()
        by_cell = by_image.sort("cell", maintain_order=True).rechunk()
        return cls(by_image.lazy(), by_cell.lazy(), image_telescope, pairs // n, pairs % n)
