"""The step from a specification to the chart that a user gets."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, ParamSpec

from pytics_sql.charts._spec import Spec

if TYPE_CHECKING:
    from pytics_sql.charts._altair import Chart

P = ParamSpec("P")


def chart(draw: Callable[P, Spec]) -> "Callable[P, Chart]":
    """Make a function that returns a specification return an Altair chart.

    The report calls `inspect.unwrap(function)`, and so never loads Altair.
    """

    @wraps(draw)
    def public(*arguments: P.args, **options: P.kwargs) -> "Chart":
        from pytics_sql.charts._altair import as_altair

        return as_altair(draw(*arguments, **options))

    signature = inspect.signature(draw).replace(return_annotation="altair.TopLevelMixin")
    public.__signature__ = signature  # type: ignore[attr-defined]
    return public
