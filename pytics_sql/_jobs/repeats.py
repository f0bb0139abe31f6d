"""Rows that meet a stored measurement: repeats, conflicts and replacements."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from pytics_sql._base.resources import sql
from pytics_sql._reading import CONFLICT, DUPLICATE
from pytics_sql._store.database import Database, streamed

STORED_CONFLICT = "conflicts with a stored measurement"
_REPLACED = "replaced by a later file"


def new_rows(
    db: Database, batch: pl.DataFrame, file_id: int, name: str, replace: bool, counts: Counter[str]
) -> pl.DataFrame:
    """The batch less the rows that another file has supplied, with conflicts marked or settled."""
    batch = batch.with_row_index("position")
    found = _find_stored(db, batch.filter(pl.col("problem").is_null()))
    if replace and batch["problem"].count():
        _withdraw(db, batch, found, file_id, counts)
    if found.is_empty():
        return batch.drop("position")

    agrees, same_file = pl.col("agrees"), pl.col("stored_file") == file_id
    found = found.sort("agrees", descending=True).unique("position", keep="first")
    repeats = found.filter(agrees & ~same_file)
    _note_overlap(db, repeats.select(file_id="stored_file").unique(), name)

    # Two values from one file are both suspect, as they are when they meet in one batch.
    moved = found.filter(~agrees & (same_file | replace)).select(
        "stored_row",
        reason=pl.when(same_file).then(pl.lit(CONFLICT)).otherwise(pl.lit(_REPLACED)),
        replaced_by=pl.when(~same_file).then(file_id),
    )
    db.act("set_aside_stored", moved=moved.unique("stored_row"))
    replaced, withdrawn = moved["replaced_by"].count(), moved["replaced_by"].null_count()
    counts.update(replaced=replaced, added=-replaced - withdrawn, rejected=withdrawn)

    problem = (
        pl.when(same_file)
        .then(pl.when(agrees).then(pl.lit(DUPLICATE)).otherwise(pl.lit(CONFLICT)))
        .when(~agrees & (not replace))
        .then(pl.lit(STORED_CONFLICT))
        .otherwise("problem")
    )
    return (
        batch.join(repeats, "position", how="anti", maintain_order="left")
        .join(found, "position", how="left", maintain_order="left")
        .with_columns(problem=problem)
        .drop(found.columns)
    )


def _withdraw(
    db: Database, batch: pl.DataFrame, matched: pl.DataFrame, file_id: int, counts: Counter[str]
) -> None:
    """An unusable row replaces a stored one too, unless a usable row has `matched` that."""
    found = _find_stored(db, batch.drop_nulls("problem")).filter(pl.col("stored_file") != file_id)
    moved = found.join(matched, "stored_row", how="anti").select("stored_row").unique()
    moved = moved.with_columns(reason=pl.lit(_REPLACED), replaced_by=file_id)
    db.act("set_aside_stored", moved=moved)
    counts.update(replaced=moved.height)


def _find_stored(db: Database, batch: pl.DataFrame) -> pl.DataFrame:
    """The stored rows with the same keys. Only the images that are already stored are compared."""
    image = pl.col("field", "band", "epoch")
    ends = batch.select(image.min().name.prefix("first_"), image.max().name.prefix("last_"))
    bounds = ends.row(0, named=True)
    times = db.select(sql("actions/stored_times"), **bounds)["epoch"]
    again = batch.filter(pl.col("epoch").is_in(times.implode()))
    if again.is_empty():
        return pl.DataFrame(schema={"stored_row": pl.Int64, "stored_file": pl.Int32})
    return db.select(sql("actions/find_stored"), batch=streamed(again), **bounds)


def _note_overlap(db: Database, owners: pl.DataFrame, name: str) -> None:
    known = db.select("select file_id from _store.overlaps where repeated_by = $name", name=name)
    db.insert("overlaps", owners.join(known, "file_id", how="anti"), repeated_by=name)


def mixed_images(db: Database, file_id: int, name: str) -> Iterator[str]:
    images, rows = db.select(sql("actions/mixed_images"), file_id=file_id).row(0)
    if images:
        yield (
            f"{name!r} replaced most rows of {images} images, and left {rows} older ones on them. "
            "If it is a new reduction, those no longer match their stars: take the old file out "
            "with `remove --file`, and ingest this one again."
        )
