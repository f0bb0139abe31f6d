"""Helpers that several test files share."""

import subprocess
import sys
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import polars as pl

import pytics_sql as pt
from pytics_sql._simulate import Scenario, simulate

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
HOSTILE = 'O\'Neil "1"; drop table x; -- ../</script><img src=x onerror=alert(1)>'


@cache
def campaign(**options):
    return simulate(Scenario(**options))


def small(**options):
    """The photometry of a campaign that is solved in an instant."""
    return campaign(**{"stars": 8, "images": 30, "telescopes": 3} | options).photometry


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pt.PyticsWarning)
        yield


def fill(warehouse, *tables, **settings):
    with quietly():
        warehouse.ingest(*tables, target="AGN")
        warehouse.calibrate(**settings)
    return warehouse


def everything(warehouse):
    """The rows of every view."""
    names = warehouse.sql("select view_name from duckdb_views where schema_name = 'main'")
    views = {name: warehouse.sql(f"from {name} order by all") for name in names.to_series()}
    rounded = pl.selectors.float().round(10)  # the order of a sum is DuckDB's to choose
    return {name: rows.with_columns(rounded).rows() for name, rows in views.items()}


def against_truth(lightcurves, truth):
    """The target's points, with each one's `miss` of the truth, less a constant for each band."""
    miss = pl.col("mag") - pl.col("true_mag")
    points = lightcurves.join(truth.images, ["band", "telescope", "epoch"]).drop_nulls("mag")
    return points.with_columns(miss=miss - miss.median().over("band"))


def splitting(lightcurves, truth):
    """The scatter between the telescopes' weighted mean misses."""
    w = pl.col("err") ** -2
    points = against_truth(lightcurves, truth)
    return (
        points.group_by("telescope")
        .agg((w * pl.col("miss")).sum().truediv(w.sum()).alias("m"))["m"]
        .std()
    )


def command(*arguments, cwd=None, status=0):
    """Run `pytics-sql` in a process of its own."""
    line = [sys.executable, "-m", "pytics_sql", *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, cwd=cwd, timeout=300)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done
