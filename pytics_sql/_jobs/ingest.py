"""Adding measurements to a warehouse."""

from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

import polars as pl

from pytics_sql._base.errors import warn
from pytics_sql._base.progress import track
from pytics_sql._base.resources import sql
from pytics_sql._jobs.repeats import STORED_CONFLICT, mixed_images, new_rows
from pytics_sql._jobs.slips import known_names, probable_slips
from pytics_sql._jobs.targets import distinct_names, find_targets, warn_of_rejections
from pytics_sql._reading import ReadOptions, Source, batches, count_problems, expand
from pytics_sql._store.database import Database, now

T = TypeVar("T")


@dataclass
class _Tally:
    """What has been seen so far."""

    names: list[pl.DataFrame] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    reasons: Counter[str] = field(default_factory=Counter)
    files: list[Mapping[str, Any]] = field(default_factory=list)


def ingest(
    db: Database, sources: Any, options: ReadOptions, targets: tuple[str, ...], replace: bool
) -> pl.DataFrame:
    """Store all the sources or none of them, and count what became of each one's rows."""
    found, tally, known = expand(sources), _Tally(), known_names(db)
    with db.bounded_memory(), db.transaction():
        for source in track(found, len(found), "Reading"):
            _ingest_file(db, source, options, replace, tally)
        if tally.names:
            seen = pl.concat(tally.names)
            tally.doubts += probable_slips(known, seen)
            _add_targets(db, seen.select("field", "star", "is_target").unique(), targets)
    for doubt in tally.doubts:
        warn(doubt)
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
    for batch, names in _ahead((b, distinct_names(b)) for b in batches(source, options)):
        tally.names.append(names)
        rows = new_rows(db, batch, file_id, source.name, replace, counts)
        _store_rows(db, rows.with_columns(file_id=file_id))
        tally.reasons.update(count_problems(rows))
        counts.update(
            rows=batch.height,
            added=rows["problem"].null_count(),
            repeated=batch.height - rows.height,
            rejected=rows["problem"].count(),
        )

    if counts["rejected"] or counts["replaced"]:
        db.act("tidy_rejected", file_id=file_id, conflict=STORED_CONFLICT)
    if counts["replaced"]:
        db.act("drop_empty_files")
        tally.doubts += mixed_images(db, file_id, source.name)
    changed = db.select(sql("actions/changed_pairs"), file_id=file_id)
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


def _add_targets(db: Database, seen: pl.DataFrame, named: tuple[str, ...]) -> None:
    """A target is named once for its field. Tonight's file need not hold it."""
    stored = db.select("select field, star from _store.targets")
    in_these_fields = stored.join(seen, "field", how="semi").with_columns(is_target=True)
    targets = find_targets(pl.concat([seen, in_these_fields]), named)
    new = targets.join(stored, ["field", "star"], how="anti")
    db.insert("targets", new)
    pairs = db.select("select field, band from _store.pairs")
    db.act("touch_pairs", changed=pairs.join(new, "field", how="semi"))
