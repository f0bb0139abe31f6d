"""How well each noise model's errors describe a simulated target's distance from the truth."""

import argparse
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import measure  # noqa: F401 (silences warnings)
import polars as pl

import pytics_sql as pt
from pytics_sql._simulate import Campaign, Scenario, simulate

SEEDS = range(5)


def against_truth(lightcurve: pl.DataFrame, campaign: Campaign) -> pl.DataFrame:
    miss = pl.col("mag") - pl.col("true_mag")
    miss -= miss.median()
    pull, sharp = miss / pl.col("err"), ~pl.col("blurred")
    points = lightcurve.join(campaign.images, ["band", "telescope", "epoch"]).drop_nulls("mag")
    return points.select(
        spread=pull.std(),
        beyond_4=100 * (pull.abs() > 4).mean(),
        scatter=1000 * miss.std(),
        sharp_scatter=1000 * miss.filter(sharp).std(),
    )


def models(scenario: Scenario) -> pl.DataFrame:
    """Both noise models on one campaign, and with colour terms each with `joint` too."""
    campaign, rows = simulate(scenario), []
    with TemporaryDirectory() as folder, pt.Warehouse(Path(folder) / "w.duckdb") as warehouse:
        warehouse.ingest(campaign.photometry, target="AGN")
        for noise in ("paper", "pooled"):
            warehouse.calibrate(noise=noise)
            for joint in (False, True)[: 1 + scenario.colour_terms]:
                if joint:
                    warehouse.colour("up-gp", band="gp", method="joint")
                points = warehouse.sql("from lightcurves where band = 'gp'")
                name = pl.lit(noise + " + joint" * joint)
                rows.append(against_truth(points, campaign).with_columns(model=name))
            warehouse.colour(remove=True)
    return pl.concat(rows).with_columns(stars=scenario.stars)


def table(base: Scenario, sizes: tuple[int, ...]) -> pl.DataFrame:
    runs = pl.concat(models(replace(base, stars=n, seed=seed)) for n in sizes for seed in SEEDS)
    return runs.group_by("stars", "model", maintain_order=True).agg(
        spread_min=pl.min("spread"),
        spread_max=pl.max("spread"),
        beyond_4_max_percent=pl.max("beyond_4"),
        scatter_mmag=pl.mean("scatter"),
        sharp_scatter_mmag=pl.mean("sharp_scatter"),
    )


def check(name: str, source: object, target: str) -> pl.DataFrame:
    with TemporaryDirectory() as folder, pt.Warehouse(Path(folder) / "w.duckdb") as warehouse:
        warehouse.ingest(source, target=target)
        warehouse.calibrate()
        return warehouse.check().drop("band", "stale").with_columns(field=pl.lit(name))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real", nargs="*", metavar="FILE=TARGET", help="real sets for `check`")
    real = [item.rsplit("=", 1) for item in parser.parse_args().real]
    pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=200, float_precision=4)

    base = Scenario(images=800)
    print("No colour terms", table(base, (6, 10, 30, 100)))
    blue = replace(base, bands=("up", "gp"), colour_terms=True, target_colour=0.3)
    print("Colour terms, and a target 0.3 mag bluer than any star", table(blue, (10, 30, 100)))
    sets = [
        (f"{n} simulated", simulate(replace(base, stars=n)).photometry, "AGN") for n in (10, 100)
    ]
    sets += [(Path(file).parent.name, file, target) for file, target in real]
    print("check", pl.concat(check(*each) for each in sets))
