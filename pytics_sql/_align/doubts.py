"""Say which terms the data could not fix."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import polars as pl

from pytics_sql._base.errors import listed

_WIDEST_RATIO = 2


class Doubt(NamedTuple):
    kind: str
    severity: Literal["note", "warning"]
    subject: str | None
    message: str


def doubts(telescopes: pl.DataFrame) -> Iterator[Doubt]:
    """What to tell the user about the telescopes of one lightcurve."""
    if not telescopes["converged"].all():
        message = "The alignment did not converge. Look at its chart, or fit fewer --terms."
        yield Doubt("alignment_unsettled", "warning", None, message)
    least, most = telescopes.sort("scale")[[0, -1]].rows(named=True)
    if (ratio := most["scale"] / least["scale"]) > _WIDEST_RATIO:
        message = (
            f"The scale of telescope {most['telescope']!r} is {ratio:.3g} times that of "
            f"{least['telescope']!r}. Aligned fluxes are on the mean scale of all telescopes, so "
            "if one has another unit or zero point, convert it first."
        )
        yield Doubt("scales_differ", "warning", None, message)
    main = listed(telescopes.filter("is_tied")["telescope"])
    for row in telescopes.rows(named=True):
        name = row["telescope"]
        if telescopes.height == 1:
            message = f"{name!r} is the only telescope, so there is nothing to align it with."
            yield Doubt("not_aligned", "warning", name, message)
        elif not row["is_tied"]:
            message = (
                f"Telescope {name!r} has no overlap in time with {main}, so it is not aligned with "
                "them: a step between them may be real. Its err_sys allows for a usual difference."
            )
            yield Doubt("not_aligned", "warning", name, message)
        if row["n_shared"] and row["shrunk"]:
            yield Doubt("term_shrunk", "warning", name, _shrunk(row))


def _shrunk(row: dict[str, Any]) -> str:
    terms = row["shrunk"].replace("noise", "extra noise").split(",")
    named = " and ".join(filter(None, [", ".join(terms[:-1]), terms[-1]]))
    count = row["n_shared"]
    return (
        f"The data cannot fix the {named} of telescope {row['telescope']!r}, so that is shrunk "
        f"towards no change. It has {count:,} point{'s' * (count != 1)} near in time to another "
        f"telescope's{', and too little variation in common with it' * ('scale' in terms)}. "
        "err_sys holds what is left unknown."
    )
