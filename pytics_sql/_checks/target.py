"""Faults that only the target suffers, and that the stars therefore cannot reveal."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pytics_sql._checks.arrays import Array, median
from pytics_sql._checks.blame import blame, figure, mmag, plural
from pytics_sql._checks.evidence import Evidence
from pytics_sql._checks.finding import Finding

_VISIBLE = 0.01  # mag
_SAME_VISIT = 0.3  # days
_FEWEST_CHANGES = 4  # of telescope, between which to tell an offset from variability
_SAME_PLACE = 3.0  # arcsec
_ANOTHER_STAR = 0.5  # mag
_SMALL_OFFSET = (
    "If its colour is unlike the stars', run `colour`. If that aperture holds more or less of a "
    "host galaxy or a neighbour, run `align`."
)
_LARGE_OFFSET = "Check that the id names the same object there. If it does, run `align`."


def target_missing(seen: Evidence) -> Iterator[Finding]:
    """Images that lack the target: those of a whole telescope, or those that have its double."""
    telescope = seen.groups[0]
    for target, name in enumerate(seen.targets.names):
        absent = np.isnan(seen.targets["mag"][:, target])
        if not absent.any():
            continue
        never = (np.bincount(telescope, ~absent) == 0)[telescope]
        if found := _double(seen, target, absent):
            other, there, likeness = found
            culprit = blame(seen.images, there)
            yield Finding(
                "target_renamed",
                "warning",
                culprit.subject,
                f"In {seen.pair}, the target {name!r} is missing on {culprit.where}. There, and "
                f"only there, {other!r} has its {likeness}. If that is the target, say so: "
                f'`rename --star "{other}={name}"`.',
            )
        elif never.any():
            culprit = blame(seen.images, never)
            yield Finding(
                "target_missing",
                "warning" if np.bincount(telescope[never]).max() >= 5 else "note",
                culprit.subject,
                f"In {seen.pair}, the target {name!r} is on none of the "
                f"{plural(never.sum(), 'image')} of {culprit.where}. If it has another id there, "
                "use `rename --star`. If its rows were set aside, the `rejected` view says why.",
            )


def _double(seen: Evidence, target: int, absent: Array) -> tuple[str, Array, str] | None:
    """A star that is never seen with the target, and is like it: its name, images and likeness."""
    own, stars = seen.targets.stars.row(target, named=True), seen.solution.stars
    code, image = seen.rows["code"].to_numpy(), seen.image
    with_target = np.bincount(code, ~absent[image], stars.height)
    if own["ra"] is None:
        mag = seen.targets["mag"][:, target]
        gap = (pl.col("mean_mag") - float(median(mag))).abs()
        alike = (gap < 0.5 + float(np.nanmax(mag) - np.nanmin(mag))) & (pl.col("n_epochs") > 1)
    else:
        gap = ((pl.col("x") - own["x"]) ** 2 + (pl.col("y") - own["y"]) ** 2).sqrt()
        alike = gap < _SAME_PLACE
    others = (
        stars.with_row_index("code")
        .filter(with_target == 0)
        .filter(alike, pl.col("mean_mag").is_not_null())
    )
    if others.is_empty():
        return None
    number, name = others.sort(gap).select("code", "star").row(0)
    there = np.isin(np.arange(absent.size), image[code == number])
    return name, there, "brightness" if own["ra"] is None else "position"


def target_offset(seen: Evidence) -> Iterator[Finding]:
    """A target that is brighter or fainter on one telescope than on those just before and after."""
    telescope, names = seen.groups[0], seen.images["telescope"].unique().sort()
    if names.len() < 2 or seen.task.colours:
        return
    epoch = seen.images["epoch"].to_numpy()
    for target, name in enumerate(seen.targets.names):
        mag, err = (seen.targets[column][:, target] for column in ("mag", "err"))
        points = np.argsort(epoch)
        points = points[np.isfinite(mag[points])]
        offset, error = _offsets(telescope[points], epoch[points], mag[points], err[points])
        clear = np.abs(offset) > np.maximum(error, _VISIBLE)
        if clear.any():
            worst = int(np.argmax(np.abs(offset) * clear))
            more = f" {plural(clear.sum() - 1, 'other telescope')} differ{'s' * int(clear.sum() == 2)} too."
            mend = _SMALL_OFFSET if abs(offset[worst]) < _ANOTHER_STAR else _LARGE_OFFSET
            yield Finding(
                "target_offset",
                "warning" if abs(offset[worst]) > median(err) else "note",
                names[worst],
                f"In {seen.pair}, the target {name!r} is {mmag(abs(offset[worst]))} "
                f"{'fainter' if offset[worst] > 0 else 'brighter'} on telescope {names[worst]!r} "
                f"than on {_reference(names, offset, error, worst)} at about the same times."
                f"{more * bool(clear.sum() > 1)} {mend}",
            )


def _reference(names: pl.Series, offset: Array, error: Array, worst: int) -> str:
    return repr(names[int(np.argmin(np.where(np.isfinite(error), np.abs(offset), np.inf)))])


def _offsets(telescope: Array, epoch: Array, mag: Array, err: Array) -> tuple[Array, Array]:
    """Each telescope's offset from the middle one, and the most that chance could make of it.

    From one point to the next, the target moves by the difference of two offsets and by a step of
    a random walk. The walk's speed is fitted, so a fast variable or a gap leaves offsets unknown.
    """
    used = np.eye(telescope.max(initial=0) + 1)[telescope]
    change, step, lag = np.diff(used, axis=0), np.diff(mag), np.diff(epoch)
    kept = change.any(axis=1) | (lag > _SAME_VISIT)
    change, step, lag, noise = (
        change[kept],
        step[kept],
        lag[kept],
        (err[1:] ** 2 + err[:-1] ** 2)[kept],
    )
    changes = np.abs(change).sum(axis=0)
    known, dof = changes >= _FEWEST_CHANGES, step.size - np.count_nonzero(changes)
    if known.sum() < 2 or dof < 3:
        return np.zeros(changes.size), np.full(changes.size, np.inf)

    variances = noise + np.geomspace(1e-8, 100, 21)[:, None] * (lag + 1e-4)
    left = step
    for _ in range(3):
        # A Student's t likelihood, so that a wild point neither sets the speed nor an offset.
        badness = np.log(variances) + 5 * np.log1p(left**2 / variances / 4)
        variance = variances[np.argmin(badness.sum(axis=1))]
        w = 1.25 / (variance + left**2 / 4)
        inverse = np.linalg.inv(
            np.einsum("n,ni,nj", w, change, change) + 1e-3 * np.eye(changes.size)
        )
        offset = inverse @ np.einsum("n,ni", w * step, change)
        left = step - np.einsum("ni,i", change, offset)

    # Of two middle telescopes, the one with more points is the reference.
    ranked = np.flatnonzero(known)[np.argsort(offset[known])]
    middle = max(ranked[[(ranked.size - 1) // 2, ranked.size // 2]], key=lambda t: used[:, t].sum())
    influence = np.einsum("ij,nj->in", inverse - inverse[middle], change) * w
    error = np.sqrt(np.einsum("in,n", influence**2, np.maximum(variance, left**2)))
    sigmas = 4.5 * (1 + 4 / dof + 2 / np.maximum(changes, 1))
    return offset - offset[middle], np.where(known, sigmas * error, np.inf)


def target_outside(seen: Evidence) -> Iterator[Finding]:
    """A target at which the adaptive model's surface is an extrapolation."""
    if not seen.adaptive:
        return
    for target, own in enumerate(seen.targets.stars.iter_rows(named=True)):
        ways = [*_beyond_brightness(seen, own["mean_mag"]), *_beyond_position(seen, own)]
        if not ways:
            continue
        shift = (seen.targets["mag_raw"] - seen.targets["mag"])[:, target] - seen.images[
            "offset"
        ].to_numpy()
        size, err = np.nanstd(shift), median(seen.targets["err_raw"][:, target])
        matters = any(far for _, far in ways) or size > max(err, _VISIBLE / 2)
        yield Finding(
            "target_outside",
            "warning" if matters else "note",
            own["star"],
            f"In {seen.pair}, the target {own['star']!r} lies outside the ensemble: it is "
            f"{' and '.join(way for way, _ in ways)}. The adaptive model's correction there, "
            f"{mmag(size)} rms, is an extrapolation. Measure stars that surround the target in "
            "position and brightness, or take more of them in with --stars.",
        )


def _beyond_brightness(seen: Evidence, level: float) -> Iterator[tuple[str, bool]]:
    """How the target lies outside, and whether far."""
    levels = seen.solution.stars.filter("in_ensemble")["mean_mag"].to_numpy()
    for gap, word in ((levels.min() - level, "brighter"), (level - levels.max(), "fainter")):
        if gap > 0.5:
            yield f"{figure(gap)} mag {word} than every star", gap > 2


def _beyond_position(seen: Evidence, own: dict[str, float]) -> Iterator[tuple[str, bool]]:
    placed = seen.solution.stars.filter("in_ensemble").select("x", "y").drop_nulls().to_numpy()
    if own["x"] is None or len(placed) < 3:
        return
    stars = placed[:, 0] + 1j * placed[:, 1] - complex(own["x"], own["y"])
    bearings = np.sort(np.angle(stars))
    if np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > np.pi:  # all lie to one side
        reach = np.abs(stars.mean()) / max(np.abs(stars - stars.mean()).max(), 1e-9)
        way = f"beyond their edge in position, {figure(reach)} times as far out as the farthest"
        yield way, reach > 1.5 + 8 / stars.size
