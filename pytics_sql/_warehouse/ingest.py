"""Adding measurements to a warehouse."""

from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

import polars as pl

from pytics_sql._errors import warn
from pytics_sql._progress import track
from pytics_sql._reading import CONFLICT, DUPLICATE, ReadOptions, Source, batches, expand
from pytics_sql._resources import sql
from pytics_sql._targets import find_targets, star_names, warn_of_rejections
from pytics_sql._warehouse.database import Database, now, streamed

T = TypeVar("T")

STORED_CONFLICT = "conflicts with a stored measurement"
_REPLACED = "replaced by a later file"


@dataclass
class _Tally:
    """What has been seen so far."""

    stars: list[pl.DataFrame] = field(default_factory=list)  # field, star, is_target
    reasons: Counter[str] = field(default_factory=Counter)
    files: list[Mapping[str, Any]] = field(default_factory=list)


def ingest(
    db: Database, sources: Any, options: ReadOptions, targets: tuple[str, ...], replace: bool
) -> pl.DataFrame:
    """Store all the sources or none of them, and count what became of each one's rows."""
    found, tally = expand(sources), _Tally()
    with db.bounded_memory(), db.transaction():
        for source in track(found, len(found), "Reading"):
            _ingest_file(db, source, options, replace, tally)
        if tally.stars:
            _add_targets(db, pl.concat(tally.stars).unique(), targets)
    if conflicts := tally.reasons.pop(STORED_CONFLICT, 0):
        warn(
            f"{conflicts} rows conflict with stored measurements, which were kept. The new values "
            "are in the `rejected` view. To store them instead, ingest again with --replace."
        )
    warn_of_rejections(tally.reasons)
    return pl.DataFrame(tally.files)


def _store_rows(db: Database, rows: pl.DataFrame) -> None:
    """Store rows as read, each with its `file_id`, as measurements or as rejected."""
    good, rows = pl.col("problem").is_null(), rows.drop("is_target")
    usable = rows.filter(good).drop("problem", "raw")
    if not (usable["field"].is_sorted() and usable["band"].is_sorted()):
        usable = usable.sort("field", "band")  # lets a scan for one pair skip the others
    db.insert("measurements", usable)
    db.insert("rejected", rows.filter(~good).rename({"problem": "reason"}))


def _ingest_file(
    db: Database, source: Source, options: ReadOptions, replace: bool, tally: _Tally
) -> None:
    file_id = db.value("select coalesce(max(file_id), 0) + 1 from _store.files")
    counts = Counter(rows=0, added=0, repeated=0, replaced=0, rejected=0)
    for batch, stars in _ahead((b, star_names(b)) for b in batches(source, options)):
        tally.stars.append(stars)
        rows = _new_rows(db, batch, file_id, source.name, replace, counts)
        _store_rows(db, rows.with_columns(file_id=file_id))
        tally.reasons.update(dict(rows["problem"].drop_nulls().value_counts().rows()))
        counts.update(
            rows=batch.height,
            added=rows["problem"].null_count(),
            repeated=batch.height - rows.height,
            rejected=rows["problem"].count(),
        )

    if counts["rejected"] or counts["replaced"]:
        db.act("tidy_rejected", file_id=file_id, conflict=STORED_CONFLICT)
    pairs = "select distinct field, band from _store.measurements where file_id = $id"
    changed = db.select(pairs, id=file_id)
    db.act("touch_pairs", changed=changed)
    if changed.height or db.value("select 1 from _store.rejected where file_id = $id", id=file_id):
        db.insert_row("files", file_id=file_id, file=source.name, ingested_at=now())
    tally.files.append({"file": source.name, **counts})


def _ahead(items: Iterator[T]) -> Iterator[T]:
    """The items, each made on a second thread while the one before is being used."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def _new_rows(
    db: Database, batch: pl.DataFrame, file_id: int, name: str, replace: bool, counts: Counter[str]
) -> pl.DataFrame:
    """The batch less the rows that another file has supplied, with conflicts marked or settled."""
    batch = batch.with_row_index("position")
    found = _find_stored(db, batch)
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


def _find_stored(db: Database, batch: pl.DataFrame) -> pl.DataFrame:
    """The stored rows with the same keys. Only the images that are already stored are compared."""
    image = pl.col("field", "band", "epoch")
    ends = batch.select(image.min().name.prefix("first_"), image.max().name.prefix("last_"))
    bounds = ends.row(0, named=True)
    times = db.select(sql("actions/stored_times"), **bounds)["epoch"]
    again = batch.filter(pl.col("epoch").is_in(times.implode()), pl.col("problem").is_null())
    if again.is_empty():
        return again
    return db.select(sql("actions/find_stored"), batch=streamed(again), **bounds)


def _note_overlap(db: Database, owners: pl.DataFrame, name: str) -> None:
    known = db.select("select file_id from _store.overlaps where repeated_by = $name", name=name)
    db.insert("overlaps", owners.join(known, "file_id", how="anti"), repeated_by=name)


def _add_targets(db: Database, seen: pl.DataFrame, named: tuple[str, ...]) -> None:
    """A target is named once for its field. Tonight's file need not hold it."""
    stored = db.select("select field, star from _store.targets")
    in_these_fields = stored.join(seen, "field", how="semi").with_columns(is_target=True)
    targets = find_targets(pl.concat([seen, in_these_fields]), named)
    new = targets.join(stored, ["field", "star"], how="anti")
    db.insert("targets", new)
    pairs = db.select("select field, band from _store.pairs")
    db.act("touch_pairs", changed=pairs.join(new, "field", how="semi"))
