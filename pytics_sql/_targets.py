"""Checks on freshly read rows that a warehouse and an in-memory calibration share."""

from collections.abc import Mapping

import polars as pl

from pytics_sql._errors import listed, unknown, warn


def star_names(rows: pl.DataFrame) -> pl.DataFrame:
    """The distinct `field`, `star` and `is_target`."""
    return rows.lazy().select("field", "star", "is_target").unique().drop_nulls().collect()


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
        counts = "; ".join(f"{n} because {reason}" for reason, n in reasons.items())
        warn(f"Set aside {sum(reasons.values())} rows, which `rejected` lists: {counts}.")
