"""Which of a catalogue's rows are which stars."""

import polars as pl

from pytics_sql._sky import cross_match

RADIUS = 3.0  # arcsec: room for a catalogue's errors, and for years of ordinary proper motion


def identified(standards: pl.DataFrame, stars: pl.DataFrame) -> pl.DataFrame:
    """The standards that are among the stars, under the stars' ids.

    Where both have positions, those decide: a catalogue's row numbers can look like anyone's ids.
    """
    if standards["ra"].count() and stars["ra"].count():
        matches = cross_match(stars, standards, RADIUS).with_columns(stars["star"])
        matches = matches.filter(~pl.col("ambiguous")).drop_nulls("index")
        placed = standards[matches["index"]].with_columns(matches["star"])
        nowhere = pl.col("ra").is_null()
        unplaced = pl.concat(rows.filter(nowhere)["star"] for rows in (stars, standards))
        by_id = standards.join(stars.join(placed, "star", how="anti"), "star", how="semi")
        return pl.concat([placed, by_id.filter(pl.col("star").is_in(unplaced.implode()))])
    return standards.join(stars, "star", how="semi")
