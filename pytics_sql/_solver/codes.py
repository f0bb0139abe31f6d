"""Moving between a long table and vectors with one entry per group.

Groups are numbered from 0 with no gaps, so a vector is looked up by position, not by a join.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Vector = NDArray[np.floating[Any]]
Codes = NDArray[np.integer[Any]]

# These queries are too plain to gain from planning, which would double the cost of a small one.
_AS_WRITTEN = pl.QueryOptFlags.none()


def per_row(vector: NDArray[Any] | pl.Series, key: str) -> pl.Expr:
    """Each row's entry of `vector`."""
    return pl.lit(pl.Series(vector)).gather(pl.col(key))


def among(kept: pl.Series, key: str) -> pl.Expr:
    """`key`, numbered afresh among the groups that are kept."""
    return per_row(np.cumsum(kept.to_numpy(), dtype=np.uint32) - np.uint32(1), key)


def collect(rows: pl.LazyFrame) -> pl.DataFrame:
    # On tables of this size the in-memory engine is the faster, and its sums are repeatable.
    return rows.collect(engine="in-memory", optimizations=_AS_WRITTEN)


def per_group(rows: pl.LazyFrame, key: str, **aggregates: pl.Expr) -> list[NDArray[Any]]:
    """One vector for each aggregate, in the order of `key`."""
    codes, *columns = collect(rows.group_by(key).agg(**aggregates))
    order = np.argsort(codes.to_numpy(), kind="stable")
    return [column.to_numpy()[order] for column in columns]


def total(term: pl.Expr, n_groups: int) -> pl.Expr:
    """A group's sum. Over many groups, Polars sums lists in half the time."""
    return term.implode().list.sum() if n_groups > 500 else term.sum()


def weighted_mean(values: Vector, weights: Vector, groups: Codes) -> Vector:
    """The weighted mean of a vector's entries in each group."""
    return np.bincount(groups, weights * values) / np.bincount(groups, weights)
