"""How often a clean simulated field gets a warning, and what the checks cost.

python benchmarks/false_alarms.py [FIELDS] [FIRST_SEED]
"""

import sys
import warnings
from collections import Counter

import numpy as np
import polars as pl

import pytics_sql as pt
from pytics_sql._simulate import Scenario, simulate

MODELS = ("paper", "paper", "pooled", "adaptive")


def clean_field(seed: int) -> pl.DataFrame:
    """A field with no fault, of a random shape, whose target varies."""
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        seed=seed,
        stars=rng.choice([4, 6, 8, 12, 20, 40, 100]),
        images=rng.choice([8, 15, 30, 60, 120, 250]),
        telescopes=rng.choice([1, 2, 3, 5, 8]),
        amplitude=rng.choice([0.02, 0.15, 0.5]),
        variable_share=rng.choice([0, 0.08]),
        missing_share=rng.choice([0, 0.08, 0.25]),
        saturation=False,
        bad_focus=False,
    )
    rows = simulate(scenario).photometry
    epoch, star = pl.col("epoch"), pl.col("star").rank("dense") - 1
    # Three years, a season, a week or a night.
    rows = rows.with_columns(60_000 + (epoch - epoch.min()) / rng.choice([1, 1, 10, 200, 3000]))
    if rng.random() < 0.3:  # each telescope has a season of its own
        season = (epoch.rank("dense") - 1) * scenario.telescopes // scenario.images
        rows = rows.with_columns(telescope=season.cast(str))
    if rng.random() < 0.4:  # the target pulsates as well
        pulse = 0.3 * (2 * np.pi * epoch / rng.choice([0.13, 0.53, 1.0, 9.0, 365.0])).sin()
        rows = rows.with_columns(pl.col("mag") + pulse * (pl.col("star") == "AGN"))
    if rng.random() < 0.6:
        ra, dec = (pl.lit(pl.Series(at)) for at in rng.uniform(-0.1, 0.1, (2, scenario.stars + 1)))
        jitter = rng.normal(0, 1e-4, (2, rows.height))
        rows = rows.with_columns(
            ra=(ra.gather(star) + jitter[0]) % 360, dec=dec.gather(star) + jitter[1] - 30
        )
    return rows.with_columns(pl.col("mag").round(int(rng.choice([3, 5]))))


def false_alarms(seeds: range) -> None:
    kinds: Counter[str] = Counter()
    alarmed = 0
    for seed in seeds:
        with warnings.catch_warnings(action="ignore"):
            result = pt.calibrate(clean_field(seed), "AGN", model=MODELS[seed % len(MODELS)])
        found = result.sql("select kind, message from findings where severity = 'warning'")
        for kind, message in found.rows():
            print(f"seed {seed}, {kind}: {message}")
        kinds.update(found["kind"])
        alarmed += found.height > 0
    print(f"{alarmed} of {len(seeds)} clean fields got a warning: {dict(kinds)}")


if __name__ == "__main__":
    fields, first = (int(word) for word in [*sys.argv[1:], *("200", "0")[len(sys.argv) - 1 :]])
    false_alarms(range(first, first + fields))
