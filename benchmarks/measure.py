"""What the benchmarks share: timing, peak memory, and the unit of cost."""

import multiprocessing
import resource
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl

import pytics_sql as pt

CAMPAIGN = Path(__file__).parents[1] / "tests" / "reference" / "campaign.parquet"

warnings.simplefilter("ignore", pt.PyticsWarning)


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def in_own_process(job: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    """The job's result, and the peak memory of the process that ran it, in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, job, *arguments).result()


def _with_peak(job: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    result = job(*arguments)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would include the parent's peak
        return result, int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def plain_pass(rows: pl.DataFrame) -> float:
    """The time of the least that a half-step could cost.

    That is one aggregation of three weighted sums, on the in-memory engine, over rows that are
    already sorted by an integer key.
    """
    coded = rows.select("mag", "err", code=pl.col("epoch").rank("dense")).sort("code").lazy()
    w, wm = pl.col("w"), pl.col("wm")
    weighted = coded.with_columns(w=1 / (pl.col("err") ** 2 + 1e-5))
    weighted = weighted.with_columns(wm=w * pl.col("mag"))
    query = weighted.group_by("code").agg(w.sum(), wm.sum(), wm2=(wm**2).sum())
    return seconds(lambda: query.collect(engine="in-memory"), 30)
