"""How the package tells users that something is wrong."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path


class PyticsError(ValueError):
    """Input that cannot be used. The message names the cause and the mend."""


class PyticsWarning(UserWarning):
    """A result was produced, but it needs a look."""


def warn(message: str) -> None:
    """Issue a `PyticsWarning`, attributed to the user's own line where Python can find it."""
    if sys.version_info >= (3, 12):
        warnings.warn(message, PyticsWarning, skip_file_prefixes=(str(Path(__file__).parent),))
    else:
        warnings.warn(message, PyticsWarning, stacklevel=2)


def listed(names: Iterable[object], most: int = 8) -> str:
    """Quote the first few names for a message.

    >>> listed("abc", most=2)
    "'a', 'b' and 1 more"
    """
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def unknown(kind: str, name: str, known: Iterable[str]) -> PyticsError:
    """The error for a name that is not among the known ones, offering the nearest."""
    names = sorted(set(known))
    folded = difflib.get_close_matches(name.casefold(), {n.casefold() for n in names}, n=3)
    nearest = [n for match in folded for n in names if n.casefold() == match]
    if nearest:
        return PyticsError(f"There is no {kind} {name!r}. Did you mean {listed(nearest)}?")
    hint = f"Choose from {listed(names)}." if names else "There are none yet."
    return PyticsError(f"There is no {kind} {name!r}. {hint}")
