"""Checks on freshly read rows that a warehouse and an in-memory calibration share."""

from collections.abc import Mapping

import polars as pl

from pytics_sql._base.errors import counted, listed, unknown, warn


def distinct_names(rows: pl.DataFrame) -> pl.DataFrame:
    """The distinct `field`, `band`, `telescope`, `star` and `is_target`."""
    names = rows.lazy().select("field", "band", "telescope", "star", "is_target")
    return names.unique().drop_nulls(["field", "star"]).collect()


def find_targets(stars: pl.DataFrame, named: tuple[str, ...]) -> pl.DataFrame:
    """The `field` and `star` of every target: those named, and those that the input marks."""
    for name in named:
        if name not in stars["star"]:
            raise unknown("star", name, stars["star"])
    targets = stars.filter(pl.col("is_target") | pl.col("star").is_in(named))
    if without := sorted(set(stars["field"]) - set(targets["field"])):
        warn(f"No target is named in field {listed(without)}. Name one with --target.")
    return targets.select("field", "star").unique()


def warn_of_rejections(reasons: Mapping[str, int]) -> None:
    if reasons:
        warn(f"Set aside {sum(reasons.values())} rows, which `rejected` lists: {counted(reasons)}.")
