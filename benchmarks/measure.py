"""What the benchmarks share: timing, peak memory, and the unit of cost."""

import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from unittest import mock

import polars as pl
import psutil

import pytics_sql as pt

T = TypeVar("T")

HERE = Path(__file__).parents[1]
CAMPAIGN = HERE / "tests" / "reference" / "campaign.parquet"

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


class Cost(NamedTuple):
    seconds: float
    peak: float  # MB

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak:.0f} MB"


def in_turn(turns: int, *jobs: Callable[[], T]) -> list[list[T]]:
    """Each job's results. Every other turn runs backwards, so that no job gains by its place."""
    results: list[list[T]] = [[] for _ in jobs]
    order = list(zip(jobs, results, strict=True))
    for _ in range(turns):
        for job, laps in order:
            laps.append(job())
        order.reverse()
    return results


def median(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def compared(ours: Sequence[Cost], theirs: Sequence[Cost]) -> str:
    """The medians of two jobs' costs, and the ratio of their times in each turn."""
    one, other = median(ours), median(theirs)
    turns = ", ".join(f"{a.seconds / b.seconds:.3f}" for a, b in zip(ours, theirs, strict=True))
    return f"{one} against {other}: {one.seconds / other.seconds:.3f}, and by turn {turns}"


def command(checkout: Path, folder: Path, *arguments: object) -> Cost:
    """One command with that checkout's code. Its peak is that of all its processes together."""
    line = [sys.executable, "-m", "pytics_sql", *map(str, arguments)]
    settings = {"PYTHONPATH": str(checkout.resolve()), "XDG_CACHE_HOME": str(folder / "cache")}
    settings["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package is compiled
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(line, cwd=folder, env=os.environ | settings, **quiet)
    for sample in takewhile(lambda _: process.poll() is None, count()):
        if sample % 25 == 0:  # to seek them every time would take a share of the cores
            family = [process, *process.children()]
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"This failed in {checkout}: pytics-sql {' '.join(line[3:])}")
    return Cost(time.perf_counter() - started, peak / 2**20)


@contextmanager
def stopwatch(**steps: tuple[object, str]) -> Iterator[dict[str, float]]:
    """The seconds spent so far in each step, which is a function given by its home and name."""
    spent = defaultdict[str, float](float)

    def timed(step: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: object, **options: object) -> Any:
            started = time.perf_counter()
            result = function(*arguments, **options)
            spent[step] += time.perf_counter() - started
            return result

        return run

    with ExitStack() as stack:
        for step, (home, name) in steps.items():
            stack.enter_context(mock.patch.object(home, name, timed(step, getattr(home, name))))
        yield spent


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
