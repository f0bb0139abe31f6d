"""Closing a step: what it found is stored and said, and the ledger learns that it is made."""

from collections.abc import Iterable

import polars as pl

from pytics_sql._base.errors import warn
from pytics_sql._base.pairs import Pair
from pytics_sql._checks import Finding
from pytics_sql._store.database import Database
from pytics_sql._store.ledger import Ledger, Step


def store_product(
    db: Database, ledger: Ledger, step: Step, pair: Pair, findings: Iterable[Finding] = ()
) -> None:
    """The last thing to do in the transaction that stores a step's tables."""
    db.delete(pair, "findings", step=step)
    rows = pl.DataFrame(list(findings), dict.fromkeys(Finding._fields, pl.String), orient="row")
    db.insert("findings", rows, **pair._asdict(), step=step)
    ledger.record(step, pair)


def warn_of_findings(db: Database, made: Iterable[tuple[Step, Pair]]) -> None:
    """Warn of what these steps found. Call it once they are safely stored."""
    made = set(made)
    query = "select step, field, band, message from _store.unmended where severity = 'warning'"
    found = sorted(db.execute(query)) if made else []
    messages = (message for step, *pair, message in found if (step, Pair(*pair)) in made)
    for message in dict.fromkeys(messages):
        warn(message)
