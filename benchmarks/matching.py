"""Matching simulated catalogues of 2,000 sources, against reading them.

    python benchmarks/matching.py [IMAGES]      # 2000 unless given; a tenth as many are run too

One image in fifty has no astrometry. `ingest` is all of it: reading, matching and storing.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from measure import in_own_process, seconds

import pytics_sql as pt
from pytics_sql._reading import Reader, ReadOptions, expand
from pytics_sql._simulate.frames import COSMIC_RAY, Survey, catalogues
from pytics_sql._sky import match


def survey(images: int) -> Survey:
    return Survey(stars=2300, images=images, days=1000, width=1600, cosmic_rays=10, failed=0.02)


def read(files: list[Path]) -> float:
    reader = Reader(ReadOptions())
    return seconds(lambda: sum(len(rows) for f in expand(files) for rows in reader.batches(f)))


def ingest(files: list[Path]) -> float:
    with TemporaryDirectory() as folder, pt.Warehouse(Path(folder) / "agn.duckdb") as warehouse:
        return seconds(lambda: warehouse.ingest(files, target_at=(150, -30)))


def match_alone(files: list[Path]) -> tuple[float, int, float, float]:
    """The time; the sources; and the shares of them that are matched, and matched wrongly."""
    rows = pl.scan_csv(files, schema_overrides={"ra": pl.Float64, "dec": pl.Float64})
    images = rows.select("telescope", "epoch").unique().sort("epoch").collect()
    image = (pl.col("epoch").rank("dense") - 1).alias("image")
    rows = rows.select(image, "mag", "ra", "dec", "x", "y", "truth").collect()
    found = []
    time = seconds(lambda: found.append(match(rows, images).detections))
    kept = found[0].with_columns(rows["truth"]).filter(pl.col("reason").is_null())
    truth = pl.col("truth")
    wrong = kept.filter((truth != truth.mode().max().over("star")) | (truth == COSMIC_RAY))
    return time, rows.height, kept.height / rows.height, wrong.height / kept.height


def lap(images: int) -> tuple[float, float]:
    with TemporaryDirectory() as folder:
        files = [Path(folder) / f"{n:05}.csv" for n in range(images)]
        for path, table in zip(files, catalogues(survey(images)), strict=True):
            table.write_csv(path, float_precision=7)
        reading, _ = in_own_process(read, files)
        (matching, sources, kept, wrong), match_peak = in_own_process(match_alone, files)
        ingesting, peak = in_own_process(ingest, files)
    print(f"{images} images, {sources} sources: {kept:.1%} matched, {wrong:.1e} wrongly")
    print(f"  read   {reading:5.1f} s")
    print(f"  match  {matching:5.1f} s, {matching / reading:.2f}x reading, {match_peak:.0f} MB")
    print(f"  ingest {ingesting:5.1f} s, {ingesting / reading:.2f}x reading, {peak:.0f} MB")
    return matching, ingesting


if __name__ == "__main__":
    images = int(sys.argv[1]) if sys.argv[1:] else 2000
    few, many = lap(images // 10), lap(images)
    print(f"Ten times the images: match {many[0] / few[0]:.1f}x, ingest {many[1] / few[1]:.1f}x")
