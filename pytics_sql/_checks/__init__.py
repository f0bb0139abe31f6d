"""What must be said about a calibration: frames in, findings out.

A check is a function from `Evidence` to findings. docs/findings.md lists every kind.
"""

from collections.abc import Callable, Iterable, Iterator

import polars as pl

from pytics_sql._base.pairs import Pair
from pytics_sql._checks import bands, identities, placeholders, solution, target, times, values
from pytics_sql._checks.evidence import Evidence, gather
from pytics_sql._checks.finding import Finding
from pytics_sql._checks.placeholders import screen
from pytics_sql._checks.verdict import verdict
from pytics_sql._solver.solve import Solution, Task

__all__ = ["Finding", "examine", "examine_field", "screen"]

Check = Callable[[Evidence], Iterable[Finding]]

# Faults that stand by themselves.
_ALWAYS: tuple[Check, ...] = (
    solution.no_target,
    solution.no_shared_stars,
    placeholders.placeholders,
    times.shortened_times,
    times.mixed_time_scales,
    target.target_missing,
)
# Faults that upset the checks after them, so that only the first one found is told.
_CAUSES: tuple[Check, ...] = (
    values.fixed_magnitudes,
    identities.ids_against_positions,
    identities.ids_against_magnitudes,
    identities.target_swapped,
    times.repeated_images,
    values.error_units,
)
# What any of those causes could bring about.
_SYMPTOMS: tuple[Check, ...] = (
    values.target_error_units,
    target.target_offset,
    target.target_outside,
    solution.bad_images,
    solution.variable_stars,
)


def examine(pair: Pair, task: Task, solved: Solution) -> Iterator[Finding]:
    """Say what a user must know before trusting a solution, the warnings first."""
    seen = gather(pair, task, solved)
    found = [finding for check in _ALWAYS for finding in check(seen)]
    cause = next(filter(None, (list(check(seen)) for check in _CAUSES)), [])
    found += [*cause, *solution.not_converged(seen), *verdict(seen, explained=bool(cause))]
    if not cause:
        found += [finding for check in _SYMPTOMS for finding in check(seen)]
    yield from sorted(found, key=lambda finding: finding.severity != "warning")


def examine_field(field: str, coverage: pl.DataFrame) -> Iterator[tuple[str, Finding]]:
    """What only a look across a field's bands shows, with the band that each finding is about."""
    return bands.band_spellings(field, coverage)
