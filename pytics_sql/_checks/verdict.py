"""How well the calibration does on its own stars, each held out as if it were the target."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pytics_sql._checks.arrays import Array, count, mean, median, only, spread, zeroed
from pytics_sql._checks.blame import figure, mmag, plural
from pytics_sql._checks.evidence import Evidence
from pytics_sql._checks.finding import Finding
from pytics_sql._checks.solution import variables
from pytics_sql._checks.trial import Trial, try_adaptive

_FEW_STARS, _FEW_IMAGES = 5, 10  # below which there is too little to judge by
_SMALL_ENSEMBLE = 30  # below which the paper's errors are too small, though these tests miss it
_CLEAR_GAIN = 1.25
_CLEAR_MISFIT = 1.5  # in the spread of pulls, either way
_HEAVY_TAIL = 0.03  # the share of points beyond 4 sigma


class Steadiness(NamedTuple):
    scatter: float  # of the median star
    pull: float  # the spread of residual over error
    beyond: float  # the share of pulls beyond 4
    doubt: float  # the factor by which chance could move `pull`
    n_stars: int
    n_images: int

    @property
    def enough(self) -> bool:
        return self.n_stars >= _FEW_STARS and self.n_images >= _FEW_IMAGES

    @property
    def too_small(self) -> bool:
        return self.pull > _CLEAR_MISFIT * self.doubt or self.beyond > _HEAVY_TAIL * self.doubt**8

    @property
    def too_large(self) -> bool:
        return self.pull * self.doubt < 1 / _CLEAR_MISFIT

    def __str__(self) -> str:
        return (
            f"the median star scatters by {mmag(self.scatter)}, residuals are {self.pull:.2f} "
            f"times the error bars, and {self.beyond:.1%} of them lie beyond 4 sigma"
        )


def verdict(seen: Evidence, explained: bool) -> Iterator[Finding]:
    """The figures, and what follows from them unless a fault in the data has `explained` them."""
    held_out = _held_out(seen)
    steady = _steadiness(seen, held_out)
    if steady is None:
        message = f"In {seen.pair}, too few images share stars to judge the calibration."
        yield Finding("steadiness", "note", None, message)
        return
    advice = [] if explained else [*_better_model(seen, held_out, steady)] or [*_error_bars(seen, steady)]
    yield from advice
    yield Finding(
        "steadiness",
        "note",
        None,
        f"In {seen.pair}, with each of {plural(steady.n_stars, 'steady star')} held out in turn on "
        f"{plural(steady.n_images, 'image')}, {steady}. "
        + _judgement(seen, steady, explained or any(f.severity == "warning" for f in advice)),
    )


def _held_out(seen: Evidence) -> Array:
    """Each residual, had the point been left out of its image's fit."""
    stars = seen.stars
    leverage = stars["weight"] * stars["fit_variance"] / stars["variance"]
    return only(stars["residual"] / np.maximum(1 - leverage, 0.02), leverage < 0.98)


def _steadiness(seen: Evidence, held_out: Array) -> Steadiness | None:
    n = count(held_out, 0)
    steady = ~np.isin(seen.stars.names, variables(seen)) & (n > 1)
    if not steady.any():
        return None
    held_out = held_out[:, steady] * np.sqrt(n / np.maximum(n - 1, 1))[steady]  # for the star's mean
    pulls = held_out / seen.stars["err"][:, steady]
    return Steadiness(
        scatter=float(median(spread(held_out - median(held_out, 0), 0))),
        pull=float(spread(pulls)),
        beyond=float((np.abs(pulls) > 4).sum() / count(pulls)),
        doubt=float(np.exp(3 / np.sqrt(count(pulls)))),
        n_stars=int(steady.sum()),
        n_images=int(np.count_nonzero(count(pulls, 1))),
    )


def _judgement(seen: Evidence, steady: Steadiness, warned: bool) -> str:
    if warned:
        return "Do not rely on the lightcurve before you have read the warnings."
    if not steady.enough:
        few = "stars" if steady.n_stars < _FEW_STARS else "images"
        return f"These are too few {few} to judge the calibration or its error bars."
    if steady.pull > 1.2 or steady.beyond > 0.01:
        return "The error bars look somewhat too small: `check` compares the models."
    if steady.pull < 0.8:
        return "The error bars look somewhat too large."
    if seen.solution.settings.noise == "paper" and seen.stars.stars.height < _SMALL_ENSEMBLE:
        return (
            "With so few stars the error bars may be too small all the same, since each star "
            "helped to set its own. Run `check`, or use --model pooled."
        )
    return "The error bars match the stars' scatter."


def _error_bars(seen: Evidence, steady: Steadiness) -> Iterator[Finding]:
    if steady.too_small:
        mend = "Try --model adaptive, and compare the models with `check`."
        if seen.solution.settings.noise == "adaptive":
            mend = "Widen them, or look for the cause in the `residuals` view."
        yield Finding(
            "errors_too_small",
            "warning" if steady.enough else "note",
            None,
            f"In {seen.pair}, the target's error bars are probably too small: held out in its "
            f"place, {steady}. {mend}",
        )
    elif steady.too_large:
        yield Finding(
            "errors_too_large",
            "warning" if steady.enough else "note",
            None,
            f"In {seen.pair}, the target's error bars are probably too large: held out in its "
            f"place, {steady}. No model shrinks the quoted errors: check the gain and the read "
            "noise that the photometry assumed.",
        )


def _better_model(seen: Evidence, held_out: Array, steady: Steadiness) -> Iterator[Finding]:
    """Say so if the adaptive model steadies the stars, or moves the target, by a clear margin."""
    if seen.solution.settings.noise == "adaptive" or min(held_out.shape) < 4:
        return
    trial = try_adaptive(seen)
    before, after, gain = _gain(held_out[trial.images], trial)
    gains = []
    if gain > _CLEAR_GAIN * steady.doubt:
        gains.append(f"cuts the rms scatter of held-out stars from {mmag(before)} to {mmag(after)}")
    gains += _target_moves(seen, trial)
    if gains:
        errors = f" The error bars are too small as well: {steady}." * steady.too_small
        yield Finding(
            "better_model",
            "warning",
            None,
            f"In {seen.pair}, one offset an image is not enough: the images show "
            f"{_symptoms(trial)}. A quick trial of the adaptive model {', and '.join(gains)}."
            f"{errors} Calibrate with --model adaptive.",
        )


def _gain(now: Array, trial: Trial) -> tuple[float, float, float]:
    """The median star's rms before and after, and their ratio, on points that either model fits."""
    scale = np.minimum(*(spread(each / trial.sigma, 1) for each in (now, trial.held_out)))
    sigma = trial.sigma * np.fmax(scale, 1)[:, None]
    w = only(sigma**-2, np.minimum(np.abs(now), np.abs(trial.held_out)) < 4 * sigma)
    before, after = (
        np.sqrt(mean(w * (each - mean(w * each, 0) / mean(w, 0)) ** 2, 0) / mean(w, 0))
        for each in (now, trial.held_out)
    )
    return float(median(before)), float(median(after)), float(median(before) / np.maximum(median(after), 1e-9))


def _target_moves(seen: Evidence, trial: Trial) -> Iterator[str]:
    """The stars as a whole can be steady while the target's corner, or brightness, is not."""
    targets = seen.targets
    move = (targets["mag_raw"] - targets["mag"])[trial.images] - trial.at_target
    move = np.abs(move - median(move, 0))
    err = targets["err"][trial.images]
    clear = (move > 2 * err) & (move > 4 * np.sqrt(trial.at_target_variance))
    for target in np.flatnonzero(clear.sum(axis=0) >= np.maximum(2, 0.1 * count(move, 0)))[:1]:
        moves = move[clear[:, target], target]
        yield (
            f"moves {moves.size / count(move[:, target]):.0%} of the points of "
            f"{targets.names[target]!r} by over twice their errors, typically {mmag(median(moves))}"
        )


def _symptoms(trial: Trial) -> str:
    sizes = {
        "gradients across the field": np.sqrt(mean(trial.by_position**2)),
        "trends with brightness, as saturation gives": np.sqrt(mean(trial.by_brightness**2)),
    }
    least = 0.3 * max(*sizes.values(), median(trial.sigma))
    found = [f"{what} ({mmag(size)} rms)" for what, size in sizes.items() if size >= least]
    if trial.wild.any():
        found.append(f"wild points ({figure(100 * trial.wild.sum() / count(trial.held_out))}% of all)")
    return ", and ".join(found) or "patterns among their stars"
