"""Progress of long jobs, on standard error."""

import logging
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

log = logging.getLogger("pytics_sql")

T = TypeVar("T")


def track(items: Iterable[T], total: int, doing: str) -> Iterator[T]:
    """Yield the items under a progress bar, or log it now and then without a terminal."""
    console, every = Console(stderr=True), max(total // 5, 1)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        for done, item in enumerate(bar.track(items, total, description=doing), 1):
            yield item
            if done % every == 0 and total > 1 and not console.is_terminal:
                log.info("%s: %d of %d", doing, done, total)
