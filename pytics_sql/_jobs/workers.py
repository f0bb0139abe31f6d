"""Solving many pairs at once, on this machine's cores or on a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.pairs import Pair
from pytics_sql._checks import Finding, examine
from pytics_sql._jobs.cluster import checked_client, remote_call
from pytics_sql._solver.solve import Solution, Task, solve

Examined = tuple[Solution, list[Finding]]

_MOST_THREADS = 8  # each holds a pair in memory, and one writer cannot keep more than this busy
_MOST_IN_FLIGHT = 64


class _Workers(NamedTuple):
    submit: Callable[[Pair, Task], Future[Examined]]
    room: Callable[[], int]  # how many tasks may be in flight now


def solve_all(
    tasks: Iterable[tuple[Pair, Task]], scheduler: Any = None
) -> Generator[tuple[Pair, Future[Examined]]]:
    """Yield each task's finished future. `tasks` is consumed only as there is room for them."""
    waiting = iter(tasks)
    flying: dict[Future[Examined], Pair] = {}
    with _threads() if scheduler is None else _cluster(scheduler) as workers:
        while True:
            for pair, task in islice(waiting, max(workers.room() - len(flying), 0)):
                flying[workers.submit(pair, task)] = pair
            if not flying:
                return
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                yield flying.pop(future), future


def solve_and_examine(pair: Pair, task: Task) -> Examined:
    if task.measurements.is_empty():
        raise PyticsError("None of its rows is usable. The `rejected` view says why.")
    solution = solve(task)
    findings = list(examine(pair, task, solution))
    return replace(solution, rows=pl.DataFrame()), findings


def thread_count() -> int:
    """Polars releases the interpreter lock, so threads keep the cores busy with nothing copied."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min((cores or 1) + 1, _MOST_THREADS)


@contextmanager
def _threads() -> Iterator[_Workers]:
    count = thread_count()
    pool = ThreadPoolExecutor(count)
    try:
        yield _Workers(lambda *job: pool.submit(solve_and_examine, *job), lambda: count + 1)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(scheduler: Any) -> Iterator[_Workers]:
    """The measurements travel inside the task, so Dask can give a lost one to another worker."""
    with checked_client(scheduler) as (client, count_threads):
        pool, remotely = client.get_executor(pure=False), remote_call(solve_parcel)

        def submit(pair: Pair, task: Task) -> Future[Examined]:
            packed = task.measurements.write_ipc(None, compression="zstd").getvalue()
            parcel = pickle.dumps((pair, replace(task, measurements=pl.DataFrame()), packed))
            future: Future[Examined] = pool.submit(remotely, parcel)
            return future

        try:
            yield _Workers(submit, lambda: min(max(2 * count_threads(), 2), _MOST_IN_FLIGHT))
        finally:
            pool.shutdown(wait=False)


def solve_parcel(parcel: bytes) -> Examined:
    """What a worker runs."""
    pair, task, measurements = pickle.loads(parcel)
    return solve_and_examine(pair, replace(task, measurements=pl.read_ipc(measurements)))
