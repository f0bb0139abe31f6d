"""Lines for twelve simulated telescopes of 100 stars: our sampler against linmix, if installed."""

import numpy as np
from measure import seconds

from pytics_sql._colour.regression import Points, fit_lines, import_linmix


def telescope(rng: np.random.Generator, stars: int = 100) -> Points:
    colour = rng.uniform(0.6, 1.7, stars)
    x_err, y_err = rng.uniform(0.001, 0.01, stars), rng.uniform(0.0005, 0.003, stars)
    y = rng.normal(rng.uniform(-0.05, 0.05) * (colour - 1.15), np.hypot(y_err, 0.003))
    return Points(rng.normal(colour, x_err), y, x_err, y_err)


def with_linmix(points: Points) -> None:
    """Its defaults: four chains in four processes."""
    import_linmix().LinMix(*points, seed=1).run_mcmc(silent=True)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    telescopes = [telescope(rng) for _ in range(12)]
    ours = seconds(lambda: fit_lines(telescopes), 3)
    print(f"builtin: {ours:.2f} s")
    theirs = seconds(lambda: [with_linmix(points) for points in telescopes])
    print(f"linmix: {theirs:.0f} s, {theirs / ours:.0f} times as long")
