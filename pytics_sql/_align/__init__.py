"""Align telescopes on the target itself: frames in, frames out.

`walk` is the random walk, `model` ties it to each telescope's terms, and `scoring` fits them.
`overlap` and `outliers` choose the points, and `fit` joins these steps for one group of telescopes.
`lightcurve` does so for one lightcurve in flux, and `tables` for any table of lightcurves.
"""

from pytics_sql._align.carry import carried_over
from pytics_sql._align.doubts import Doubt, doubts
from pytics_sql._align.tables import (
    KEYS,
    TERMS,
    Tables,
    align_table,
    as_terms,
    is_usable,
    model_band,
)

__all__ = [
    "KEYS",
    "TERMS",
    "Doubt",
    "Tables",
    "align_table",
    "as_terms",
    "carried_over",
    "doubts",
    "is_usable",
    "model_band",
]
