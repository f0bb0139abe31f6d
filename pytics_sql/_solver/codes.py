"""Moving between a long table and vectors with one entry per group.

Groups are numbered from 0 with no gaps, so a vector is looked up by position, not by a join.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Vector = NDArray[np.floating[Any]]
Codes = NDArray[np.integer[Any]]


def per_row(vector: NDArray[Any] | pl.Series, key: str) -> pl.Expr:
    """Each row's entry of `vector`."""
    return pl.lit(pl.Series(vector)).gather(pl.col(key))


def per_group(rows: pl.LazyFrame, key: str, **aggregates: pl.Expr) -> list[NDArray[Any]]:
    """One vector for each aggregate, in the order of `key`."""
    # On tables of this size the in-memory engine is the faster, and its sums are repeatable.
    groups = rows.group_by(key).agg(**aggregates).sort(key).collect(engine="in-memory")
    return [groups[name].to_numpy() for name in aggregates]


def weighted_mean(values: Vector, weights: Vector, groups: Codes) -> Vector:
    """The weighted mean of a vector's entries in each group."""
    return np.bincount(groups, weights * values) / np.bincount(groups, weights)
