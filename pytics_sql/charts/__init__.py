"""Every diagnostic as an Altair chart.

Each function takes a `Result` or a `Warehouse`. `field`, `band` and `star` may be left out where
there is only one. A chart carries its own data, so it needs no Altair setting and outlives the
warehouse; `chart.save("figure.pdf")` also writes PNG and SVG. Where a chart's input is absent,
`PyticsError` says how to get it.
"""

from pytics_sql.charts._colour import (
    colour_comparison,
    colour_correction,
    colour_lines,
    colour_magnitude,
)
from pytics_sql.charts._heatmap import heatmap
from pytics_sql.charts._images import convergence, epochs, telescope_health
from pytics_sql.charts._lightcurves import all_bands, lightcurve
from pytics_sql.charts._noise import error_parts, errors, pulls
from pytics_sql.charts._stars import coverage, rms

__all__ = [
    "all_bands",
    "colour_comparison",
    "colour_correction",
    "colour_lines",
    "colour_magnitude",
    "convergence",
    "coverage",
    "epochs",
    "error_parts",
    "errors",
    "heatmap",
    "lightcurve",
    "pulls",
    "rms",
    "telescope_health",
]
