"""What must be said about a calibration: frames in, findings out.

A check is a function from `Evidence` to findings. docs/findings.md lists every kind.
"""

from collections.abc import Callable, Iterable

from pytics_sql._base.pairs import Pair
from pytics_sql._checks import (
    advice,
    identities,
    placeholders,
    positions,
    solution,
    splitting,
    target,
    times,
    values,
    verdict,
)
from pytics_sql._checks.bands import band_spellings
from pytics_sql._checks.evidence import Evidence, gather
from pytics_sql._checks.finding import Finding
from pytics_sql._checks.placeholders import screen
from pytics_sql._checks.splitting import examine_corrected
from pytics_sql._solver.solve import Solution, Task

__all__ = ["Finding", "band_spellings", "examine", "examine_corrected", "screen"]

# Causes come before their symptoms, and warnings are told in this order.
_CHECKS: tuple[Callable[[Evidence], Iterable[Finding]], ...] = (
    values.fixed_magnitudes,
    values.error_units,
    positions.ids_against_positions,
    identities.ids_that_do_not_last,
    identities.ids_against_magnitudes,
    identities.target_swapped,
    identities.stars_differ,
    identities.toggled_apertures,
    times.repeated_images,
    times.shortened_times,
    times.mixed_time_scales,
    values.target_error_units,
    placeholders.placeholders,
    solution.no_target,
    solution.no_shared_stars,
    target.target_missing,
    advice.better_model,
    verdict.error_bars,
    splitting.target_offset,
    target.target_outside,
    solution.not_converged,
    solution.bad_images,
    solution.variable_stars,
)

# The kinds of finding that a cause brings about, and that are not told beside its warning.
_MISFIT = {"errors_too_small", "errors_too_large", "star_offsets"}
_NOISE = _MISFIT | {"better_model", "image_patterns", "bad_images", "variable_stars"}
_GARBLED = _NOISE | {"error_units", "mixed_ids", "stars_differ", "not_converged"}
_ASTRAY = _GARBLED | {"target_offset", "target_outside"}
_SYMPTOMS = {
    "fixed_magnitudes": _ASTRAY | {"repeated_images"},
    "error_units": _GARBLED | {"repeated_images"},
    "ids_and_positions": _ASTRAY,
    "mixed_ids": _ASTRAY,
    "stars_differ": {"target_offset", "star_offsets"},
    "better_model": _MISFIT,
}


def examine(pair: Pair, task: Task, solved: Solution) -> list[Finding]:
    """Say what a user must know before trusting a solution, the warnings first."""
    seen = gather(pair, task, solved)
    found: list[Finding] = []
    explained: set[str] = set()
    for check in _CHECKS:
        new = [finding for finding in check(seen) if finding.kind not in explained]
        for cause in (finding.kind for finding in new if finding.severity == "warning"):
            explained |= _SYMPTOMS.get(cause, set())
        found += new
    warnings = [finding for finding in found if finding.severity == "warning"]
    notes = [finding for finding in found if finding.severity == "note"]
    # `colour` or `align` can end the target's offset, and this note outlasts that.
    warned = any(finding.kind != "target_offset" for finding in warnings)
    return [*warnings, verdict.steadiness(seen, warned), *notes]
