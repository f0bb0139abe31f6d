"""Read users' tables into one standard table.

`sources` finds the inputs and `formats` opens each as a `Table` of the user's own columns.
`columns` decides which of them are ours, `names`, `values` and `times` parse their cells, and
`problems` says why a row cannot be used. `measurements` and `catalogue` join these steps.
"""

from pytics_sql._reading.catalogue import read_catalogue
from pytics_sql._reading.cells import DEFAULT
from pytics_sql._reading.measurements import SCHEMA, batches, load, read
from pytics_sql._reading.names import folded
from pytics_sql._reading.options import ReadOptions
from pytics_sql._reading.problems import CONFLICT, DUPLICATE, count_problems
from pytics_sql._reading.sources import Source, expand

__all__ = [
    "CONFLICT",
    "DEFAULT",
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
