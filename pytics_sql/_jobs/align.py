"""Choosing an alignment, which then stands until it is changed or removed, and making it."""

from collections.abc import Iterable

import polars as pl

from pytics_sql._align import align_table, as_terms, doubts, is_usable
from pytics_sql._base.errors import PyticsError, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.progress import track
from pytics_sql._checks import Finding
from pytics_sql._jobs.products import store_product, warn_of_findings
from pytics_sql._store.database import Database
from pytics_sql._store.decisions import Scope, decide
from pytics_sql._store.ledger import Ledger, Step, changing

_EARLIER: tuple[Step, ...] = ("solution", "zero_point", "colour")


def choose_alignment(db: Database, scope: Scope, terms: str | Iterable[str]) -> None:
    """Align each pair that is calibrated. `calibrate` aligns the others, and any later ones."""
    chosen, pairs, ledger = sorted(as_terms(terms)), db.pairs(*scope), Ledger(db)
    if not any(map(ledger.targets, pairs)):
        raise PyticsError("There is no target to align. Name one with `ingest --target`.")
    waiting = [pair for pair in pairs if not all(ledger.is_current(s, pair) for s in _EARLIER)]
    if waiting == pairs:
        raise PyticsError(f"The lightcurve of {pairs[0]} is not up to date. Run `calibrate` first.")
    with changing(db):
        decide(db, scope, "align", chosen)
    ready, aligner = [pair for pair in pairs if pair not in waiting], Aligner(db, Ledger(db))
    for pair in track(ready, len(ready), "Aligning"):
        aligner(pair)
    warn_of_findings(db, (("alignment", pair) for pair in ready))
    for pair in waiting:
        warn(f"The lightcurve of {pair} is not up to date. It is aligned once `calibrate` is done.")


def remove_alignment(db: Database, scope: Scope) -> None:
    pairs = db.pairs(*scope)
    with changing(db):
        decide(db, scope, "align", None)
        ledger = Ledger(db)
        for pair in pairs:
            store_product(db, ledger, "alignment", pair, _replace(db, pair, None))


class Aligner:
    """Makes a pair's alignment what the user's choice now asks for."""

    def __init__(self, db: Database, ledger: Ledger) -> None:
        self._db, self._ledger = db, ledger

    def __call__(self, pair: Pair) -> None:
        with self._db.transaction():
            findings = _replace(self._db, pair, self._ledger.decisions.of(pair, "align"))
            store_product(self._db, self._ledger, "alignment", pair, findings)


def _replace(db: Database, pair: Pair, terms: list[str] | None) -> list[Finding]:
    """Put this alignment, or none, in place of the pair's earlier one."""
    db.delete(pair, "alignment_points", "alignment_terms")
    if terms is None:
        return []
    findings = []
    for rows in db.rows("lightcurves", pair).filter(is_usable(in_mag=True)).partition_by("star"):
        points, telescopes = align_table(rows, frozenset(terms), in_mag=True)
        db.insert("alignment_points", _as_changes(points))
        db.insert("alignment_terms", _in_flux_unit(telescopes, rows))
        where = f"In {pair}, target {rows['star'][0]!r}: "
        findings += [Finding(*d._replace(message=where + d.message)) for d in doubts(telescopes)]
    return findings


def _as_changes(points: pl.DataFrame) -> pl.DataFrame:
    """Differences of magnitude, which stay right when the zero point moves."""
    return points.select(
        *("field", "band", "star", "telescope", "epoch", "frame", "err", "err_sys", "model_err"),
        "flag",
        mag_change=pl.col("mag") - pl.col("mag_before"),
        model_change=pl.col("model") - pl.col("mag_before"),
    )


def _in_flux_unit(telescopes: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The terms come in units of the flux at the median magnitude. Give mJy where that is known."""
    at_median = pl.col("flux_mjy") * 10 ** (0.4 * (pl.col("mag") - pl.col("mag").median()))
    mjy = rows.select(at_median.median()).item()
    return telescopes.with_columns(
        pl.col("offset", "offset_err", "covariance", "extra_noise") * (mjy or 1.0),
        flux_unit=pl.lit("mJy" if mjy else "relative"),
    )
