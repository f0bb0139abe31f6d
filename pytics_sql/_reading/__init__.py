"""Read users' tables into one standard table.

`columns` decides which of the user's columns are ours, `names`, `values` and `times` parse their
cells, and `problems` says why a row cannot be used. `measurements` and `catalogue` join these
steps.
"""

from pytics_sql._formats.sources import Source, expand
from pytics_sql._reading.catalogue import read_catalogue
from pytics_sql._reading.measurements import SCHEMA, batches, load, read
from pytics_sql._reading.names import folded
from pytics_sql._reading.options import ReadOptions
from pytics_sql._reading.problems import CONFLICT, DUPLICATE, count_problems

__all__ = [
    "CONFLICT",
    "DUPLICATE",
    "SCHEMA",
    "ReadOptions",
    "Source",
    "batches",
    "count_problems",
    "expand",
    "folded",
    "load",
    "read",
    "read_catalogue",
]
