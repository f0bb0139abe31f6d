import warnings
from contextlib import contextmanager

import pytest

import pytics_sql as pt


@pytest.fixture
def warehouse():
    """An empty one in memory, which opens faster than a file."""
    return pt.Warehouse(":memory:")


@pytest.fixture
def said():
    """Collects the warnings of a block, as a list of text."""

    @contextmanager
    def collect():
        messages = []
        with warnings.catch_warnings(action="always", category=pt.PyticsWarning):
            warnings.showwarning = lambda message, *where: messages.append(str(message))
            yield messages

    return collect
