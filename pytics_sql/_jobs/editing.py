"""Excluding data from calibrations, and removing it from the warehouse."""

from pathlib import Path

import polars as pl

from pytics_sql._base.errors import PyticsError, listed, unknown, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.resources import sql
from pytics_sql._jobs.colour import COLOUR_TABLES
from pytics_sql._jobs.solutions import drop_parameters
from pytics_sql._store.database import Database

Wanted = dict[str, str | float | None]  # by the columns of _RULE, with None for any

_RULE = {
    **dict.fromkeys(["field", "band", "star", "telescope"], pl.String),
    "epoch": pl.Float64,
    "frame": pl.String,
}
_TIME_SLACK = 1e-3  # days: how far a typed epoch may lie from the image's own


def exclude(db: Database, wanted: Wanted, reason: str) -> None:
    """Store the exclusion that `wanted` describes."""
    if not reason.strip():
        raise PyticsError("Say why, with --reason: the warehouse keeps it beside the exclusion.")
    rules = _rules(db, wanted)
    known = db.select("from _store.exclusions")
    with db.transaction():
        _delete_rules(db, rules)
        db.insert("exclusions", rules, reason=reason)
        _touch(db, rules.join(known, list(_RULE), how="anti", nulls_equal=True))


def undo_exclusion(db: Database, wanted: Wanted) -> None:
    """Drop every exclusion that has the values given."""
    _require_subject(wanted)
    rules = _matching(db.select("from _store.exclusions"), wanted)
    if rules.is_empty():
        raise PyticsError(
            "There is no such exclusion: the `exclusions` view lists them. To take back "
            "`calibrate --exclude`, calibrate with --exclude ''."
        )
    with db.transaction():
        _delete_rules(db, rules)
        _touch(db, rules)


def _require_subject(wanted: Wanted) -> None:
    images = any(wanted[name] is not None for name in ("telescope", "epoch", "frame"))
    if images == (wanted["star"] is not None):
        raise PyticsError(
            "Name either a star (--star), a telescope (--telescope), or an image (--epoch or "
            "--frame, with --telescope if need be)."
        )


def _matching(rows: pl.DataFrame, wanted: Wanted) -> pl.DataFrame:
    for name in ("field", "band", "star", "telescope", "frame"):
        if wanted[name] is not None:
            rows = rows.filter(pl.col(name) == str(wanted[name]))
    if wanted["epoch"] is not None:
        gap = (pl.col("epoch") - wanted["epoch"]).abs()
        rows = rows.filter(gap <= _TIME_SLACK, gap == gap.min())
    return rows


def _rules(db: Database, wanted: Wanted) -> pl.DataFrame:
    """Check the request against the data, so that a typing slip cannot exclude nothing."""
    _require_subject(wanted)
    field, band = (None if wanted[n] is None else str(wanted[n]) for n in ("field", "band"))
    db.pairs(field, band)
    subject = "star" if wanted["star"] is not None else "telescope, epoch, frame"
    seen = db.select(f"select distinct field, band, {subject} from _store.measurements")
    for name in ("star", "telescope", "frame"):
        if wanted[name] is not None and str(wanted[name]) not in seen[name]:
            raise unknown(name, str(wanted[name]), seen[name].drop_nulls())
    found = _matching(seen, wanted)
    if found.is_empty():
        raise PyticsError("No measurement fits that. The `epochs` and `stars` views list them.")

    rule = dict(wanted)
    if wanted["star"] is not None:
        rule |= _only(found.select("field"), "That id occurs in several fields. Give --field.")
        if db.value("select 1 from _store.targets where (field, star) = ($field, $star)", **rule):
            raise PyticsError("That star is a target, so it is never in the ensemble.")
    elif wanted["epoch"] is not None or wanted["frame"] is not None:
        key = ("field", "band", "telescope", "frame", *(["epoch"] if wanted["epoch"] else []))
        rule |= _only(found.select(key), "Several images fit. Add --telescope, --field or --band.")
    return pl.DataFrame([rule], schema=_RULE, strict=False)


def _only(rows: pl.DataFrame, otherwise: str) -> Wanted:
    if rows.n_unique() > 1:
        raise PyticsError(otherwise)
    return rows.row(0, named=True)


def _delete_rules(db: Database, rules: pl.DataFrame) -> None:
    same = " and ".join(f"exclusions.{name} is not distinct from rules.{name}" for name in _RULE)
    db.execute(f"delete from _store.exclusions using rules where {same}", rules=rules)


def _touch(db: Database, rules: pl.DataFrame) -> None:
    """Mark the pairs that have measurements under these rules."""
    under = " and ".join(f"coalesce(rules.{n} = stored.{n}, rules.{n} is null)" for n in _RULE)
    pairs = "select distinct stored.field, stored.band from _store.measurements as stored, rules"
    query = f"{pairs} where {under}"
    db.act("touch_pairs", changed=db.select(query, rules=rules))


def remove_file(db: Database, file: str) -> None:
    """Remove one ingested file, named by its path, its base name or its `file_id`."""
    files = db.select("from files order by file_id")
    base = pl.Series([Path(name).name for name in files["file"]], dtype=pl.String)
    tests = (files["file"] == file, base == Path(file).name, files["file_id"].cast(str) == file)
    found = next((files.filter(test) for test in tests if test.any()), None)
    if found is None:
        raise unknown("ingested file", file, files["file"])
    if found.height > 1:
        raise PyticsError(
            f"{file!r} was ingested {found.height} times with different rows. Give one of the "
            f"numbers {listed(found['file_id'])} in its place: the `files` view dates them."
        )
    file_id, name = found.select("file_id", "file").row(0)
    others = "select repeated_by from _store.overlaps where file_id = $id and repeated_by != $name"
    repeated_by = db.select(others, id=file_id, name=name)["repeated_by"]
    changed = db.select(sql("actions/changed_pairs"), file_id=file_id)
    with db.transaction():
        db.act("remove_file", file_id=file_id)
        db.act("touch_pairs", changed=changed)
        _drop_empty_pairs(db)
    if not repeated_by.is_empty():
        warn(f"{listed(repeated_by)} had some of these rows too. Ingest it to restore them.")


def remove_field(db: Database, field: str) -> None:
    db.pairs(field)
    with db.transaction():
        for table in ("measurements", "rejected", "targets", "exclusions"):
            db.execute(f"delete from _store.{table} where field = $field", field=field)
        _drop_empty_pairs(db)
        db.act("drop_empty_files")


def remove_target(db: Database, field: str | None, star: str) -> None:
    """Make a target an ordinary star again."""
    pairs = pl.DataFrame(db.pairs(field))
    targets = db.select("from _store.targets").join(pairs, "field", how="semi")
    if star not in targets["star"]:
        raise unknown("target", star, targets["star"])
    rule = _only(targets.filter(star=star), "That id is a target in several fields. Give --field.")
    with db.transaction():
        db.execute("delete from _store.targets where (field, star) = ($field, $star)", **rule)
        db.act("touch_pairs", changed=pairs.filter(field=rule["field"]))


def _drop_empty_pairs(db: Database) -> None:
    """Drop everything that was derived for pairs that have no measurements left."""
    empty = db.select("from _store.pairs anti join _store.measurements using (field, band)")
    drop_parameters(db, {*empty["run_id"].drop_nulls(), *empty["plain_run_id"].drop_nulls()})
    derived = ("pairs", "runs", "catalogue", "zero_points", "checks")
    for pair in empty.select("field", "band").rows():
        db.delete(Pair(*pair), *derived, *COLOUR_TABLES)
    db.execute("delete from _store.targets where field not in (select field from _store.pairs)")
