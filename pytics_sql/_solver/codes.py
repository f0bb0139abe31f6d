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


def per_row(vector: NDArray[Any] | pl.Series, codes: pl.Series) -> pl.Expr:
    """Each row's entry of `vector`, as a column for the table that `codes` came from."""
    return pl.lit(pl.Series(vector)[codes])  # `Expr.gather` takes twice as long, or more


def among(kept: NDArray[np.bool_] | pl.Series, codes: pl.Series) -> pl.Expr:
    """`codes`, numbered afresh among the groups that are kept."""
    return per_row(np.cumsum(np.asarray(kept), dtype=np.uint32) - np.uint32(1), codes)


def in_order(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """A stable sort by codes. Codes of 16 bits or fewer get numpy's quick radix sort."""
    codes = [rows[key].shrink_dtype().to_numpy() for key in reversed(keys)]
    return rows[np.lexsort(codes).astype(np.uint32)].set_sorted(keys[0])


def collect(rows: pl.LazyFrame) -> pl.DataFrame:
    # On tables of this size the in-memory engine is the faster, and can repeat its sums.
    return rows.collect(engine="in-memory", optimizations=_AS_WRITTEN)


def per_group(rows: pl.LazyFrame, key: str, **aggregates: pl.Expr) -> list[NDArray[Any]]:
    """One vector for each aggregate, in the order of `key`."""
    codes, *columns = collect(rows.group_by(key).agg(**aggregates))
    order = np.argsort(codes.to_numpy(), kind="stable")
    return [column.to_numpy()[order] for column in columns]


def total(term: pl.Expr, n_sorted_groups: int | None = None) -> pl.Expr:
    """A group's sum, the same to the last bit on every run. Give the number if rows are in order.

    Polars shares a plain sum over unsorted groups among its threads, which alters the last bit.
    A sum of lists has no such fault, and over many groups it takes half the time.
    """
    is_few = n_sorted_groups is not None and n_sorted_groups <= 500
    return term.sum() if is_few else term.implode().list.sum()


def weighted_mean(values: Vector, weights: Vector, groups: Codes) -> Vector:
    """The weighted mean of a vector's entries in each group."""
    return np.bincount(groups, weights * values) / np.bincount(groups, weights)
