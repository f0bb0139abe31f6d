"""Solving many pairs at once, on this machine's cores or on a Dask cluster."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._solver.solve import Solution, Task, solve

Key = TypeVar("Key")

_MOST_THREADS = 8  # each holds a pair in memory, and one writer cannot keep more than this busy
_MOST_IN_FLIGHT = 64


class _Workers(NamedTuple):
    submit: Callable[[Task], Future[Solution]]
    room: Callable[[], int]  # how many tasks may be in flight now


def solve_all(
    tasks: Iterable[tuple[Key, Task]], scheduler: Any = None
) -> Generator[tuple[Key, Future[Solution]]]:
    """Yield each task's finished future. `tasks` is consumed only as there is room for them."""
    waiting = iter(tasks)
    flying: dict[Future[Solution], Key] = {}
    with _threads() if scheduler is None else _cluster(scheduler) as workers:
        while True:
            for key, task in islice(waiting, max(workers.room() - len(flying), 0)):
                flying[workers.submit(task)] = key
            if not flying:
                return
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                yield flying.pop(future), future


@contextmanager
def _threads() -> Iterator[_Workers]:
    """Polars releases the interpreter lock, so threads keep the cores busy with nothing copied."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = min((cores or 1) + 1, _MOST_THREADS)
    pool = ThreadPoolExecutor(count)
    try:
        yield _Workers(lambda task: pool.submit(solve, task), lambda: count + 1)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(scheduler: Any) -> Iterator[_Workers]:
    """The measurements travel inside the task, so Dask can give a lost one to another worker."""
    with _client(scheduler) as client:
        pool = client.get_executor(pure=False)

        def submit(task: Task) -> Future[Solution]:
            packed = task.measurements.write_ipc(None, compression="zstd").getvalue()
            bare = replace(task, measurements=pl.DataFrame())
            future: Future[Solution] = pool.submit(_solve_packed, bare, packed)
            return future

        def room() -> int:
            return int(min(max(2 * sum(client.nthreads().values()), 2), _MOST_IN_FLIGHT))

        try:
            yield _Workers(submit, room)
        finally:
            pool.shutdown(wait=False)


def _solve_packed(task: Task, measurements: bytes) -> Solution:
    return solve(replace(task, measurements=pl.read_ipc(measurements)))


def _client(scheduler: Any) -> AbstractContextManager[Any]:
    """The user's own client, left open, or one for an address, closed afterwards."""
    if not isinstance(scheduler, str):
        return nullcontext(scheduler)
    try:
        from distributed import Client
    except ImportError:
        raise PyticsError(
            "--scheduler needs Dask. Install it with `pip install distributed`."
        ) from None
    try:
        client: AbstractContextManager[Any] = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PyticsError(
            f"No Dask scheduler answers at {scheduler!r}. Start one with `dask scheduler`, and "
            "give the address that it prints."
        ) from error
    return client
