"""The findings that need all of a field's bands, or its exclusions."""

from collections.abc import Iterator

from pytics_sql._base.bands import canonical
from pytics_sql._base.pairs import Pair
from pytics_sql._base.resources import sql
from pytics_sql._checks import Finding, band_spellings
from pytics_sql._jobs.colour_inputs import outlying_targets
from pytics_sql._jobs.products import store_product
from pytics_sql._store.database import Database
from pytics_sql._store.ledger import Ledger


class Adviser:
    def __init__(self, db: Database, ledger: Ledger) -> None:
        self._db, self._ledger = db, ledger

    def __call__(self, pair: Pair) -> None:
        """A field's bands fall due together, so the first of them is answered for all."""
        if self._ledger.is_current("advice", pair):
            return
        findings = list(self._examine(pair.field))
        with self._db.transaction():
            for each in self._db.pairs(pair.field):
                own = [found for band, found in findings if band == each.band]
                store_product(self._db, self._ledger, "advice", each, own)

    def _examine(self, field: str) -> Iterator[tuple[str, Finding]]:
        db, pairs = self._db, self._db.pairs(field)
        if len({canonical(pair.band) for pair in pairs}) < len(pairs):  # else spare the scan
            yield from band_spellings(field, db.select(sql("actions/coverage"), field=field))
        if len(pairs) > 1 and not any(self._ledger.decisions.of(pair, "colour") for pair in pairs):
            advice = "It may split between telescopes: see `colour --index {}`."
            for target in outlying_targets(db, field):
                message = f"{target.evidence} {advice.format(target.label)}"
                yield target.band, Finding("target_colour", "warning", target.star, message)
        if db.value("select 1 from _store.exclusions where field = $field", field=field):
            yield from _idle_exclusions(db, field, [pair.band for pair in pairs])


def _idle_exclusions(db: Database, field: str, bands: list[str]) -> Iterator[tuple[str, Finding]]:
    for rule in db.select(sql("actions/idle_exclusions"), field=field).rows(named=True):
        band = rule.pop("band") or bands[0]
        subject = ", ".join(f"{name} {value!r}" for name, value in rule.items() if value)
        message = (
            f"In field {field!r}, the exclusion of {subject} matches no measurement. If that has "
            "another name or time now, it is back in use: exclude it again. Take the old "
            "exclusion back with `exclude --undo`."
        )
        yield band, Finding("idle_exclusion", "warning", subject, message)
