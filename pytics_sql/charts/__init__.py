"""Every diagnostic as an Altair chart.

Each function takes a `Result` or a `Warehouse`. `field`, `band` and `star` may be left out where
there is only one. A chart carries its own data, so it needs no Altair setting and outlives the
warehouse; `chart.save("figure.pdf")` also writes PNG and SVG. Where a chart's input is absent,
`PyticsError` says how to get it.

`width` is that of the area inside the axes and `height` that of each panel, in pixels.
`style="paper"` suits one column of a journal. `between` takes two MJDs.
"""

from pytics_sql.charts._alignment import alignment
from pytics_sql.charts._colour import colour_comparison, colour_correction, colour_magnitude
from pytics_sql.charts._colour_lines import colour_fields, colour_lines
from pytics_sql.charts._heatmap import heatmap
from pytics_sql.charts._held_out import held_out
from pytics_sql.charts._images import convergence, epochs, half_steps, telescope_health
from pytics_sql.charts._lightcurves import all_bands, lightcurve
from pytics_sql.charts._noise import error_parts, errors, pulls
from pytics_sql.charts._sky import finder
from pytics_sql.charts._stars import coverage, rms
from pytics_sql.charts._surface import surface

__all__ = [
    "alignment",
    "all_bands",
    "colour_comparison",
    "colour_correction",
    "colour_fields",
    "colour_lines",
    "colour_magnitude",
    "convergence",
    "coverage",
    "epochs",
    "error_parts",
    "errors",
    "finder",
    "half_steps",
    "heatmap",
    "held_out",
    "lightcurve",
    "pulls",
    "rms",
    "surface",
    "telescope_health",
]
