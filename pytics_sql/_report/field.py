"""What one field's page holds, in order."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from pytics_sql import charts
from pytics_sql._base.bands import blue_to_red
from pytics_sql._base.errors import PyticsError
from pytics_sql._base.pairs import DEFAULT
from pytics_sql._report.page import Figure
from pytics_sql._report.verdict import findings, set_aside
from pytics_sql._store.questions import as_sql
from pytics_sql.charts._scope import Scope, Source
from pytics_sql.charts._style import Chart


class _Panel(NamedTuple):
    name: str
    chart: Callable[..., Chart]
    reading: str
    per_target: bool = False


def _heatmap(source: Source, *, field: str, band: str, **options: Any) -> Chart:
    """With the stars in order of colour, if they have one."""
    heatmap = partial(charts.heatmap, source, field=field, band=band, **options)
    try:
        return heatmap(stars_by="colour")
    except PyticsError:
        return heatmap(stars_by="mag")


_ALL_BANDS = "Real variations show in every band. A jump in one band alone deserves a look."
_LIGHTCURVE = _Panel(
    "Lightcurve",
    charts.lightcurve,
    "After calibration the telescopes should trace one curve, and bad images have long bars.",
    per_target=True,
)
_DIAGNOSTICS = {
    "Noise": (
        _Panel(
            "Normalised residuals",
            charts.pulls,
            "The bars should follow the red Gaussian. Tall end bars are outliers.",
        ),
        _Panel("Convergence", charts.convergence, "It should fall below the dashed tolerance."),
        _Panel(
            "Errors",
            charts.errors,
            "The tail on the right is the bad images. The paper clips at 0.05 mag.",
            per_target=True,
        ),
        _Panel(
            "Parts of the errors",
            charts.error_parts,
            "The longest of the three parts limits that telescope.",
            per_target=True,
        ),
        _Panel(
            "Images",
            charts.epochs,
            "Clouds push the offset down. A run of high scatter on one telescope is a fault.",
        ),
    ),
    "Stars": (
        _Panel(
            "Scatter against magnitude",
            charts.rms,
            "Steady stars lie on the floor. Above it are variables and, at left, saturated stars.",
        ),
        _Panel("Coverage", charts.coverage, "Stars under the dashed line were seen too seldom."),
        _Panel(
            "Residuals by telescope",
            _heatmap,
            "It should look like noise. A telescope's gradient in colour is a colour term.",
        ),
        _Panel(
            "Residuals by airmass",
            partial(_heatmap, epochs_by="airmass", normalised=False),
            "Opposite corners of one hue mean that extinction depends on the star.",
        ),
        _Panel(
            "Residuals by seeing",
            partial(charts.heatmap, epochs_by="seeing", normalised=False),
            "Bright stars that are too faint in good seeing are saturated.",
        ),
    ),
    "Colour": (
        _Panel(
            "Residual against colour",
            charts.colour_lines,
            "Where a telescope's trend meets the dashed line is its offset for the target.",
        ),
        _Panel(
            "Colour correction",
            charts.colour_correction,
            "Zoom in: telescopes that ran side by side should now agree.",
            per_target=True,
        ),
        _Panel(
            "Global against own-field corrections",
            charts.colour_comparison,
            "On the diagonal, the field's own stars agree with all fields together.",
        ),
        _Panel(
            "Colour against magnitude",
            charts.colour_magnitude,
            "An AGN is usually bluer when brighter. A flat cloud needs only its mean colour.",
            per_target=True,
        ),
    ),
}


def field_page(source: Source, field: str) -> dict[str, Any]:
    """The values that `field.html` takes."""
    names = source.sql("select band from status where field = $field", field=field)["band"]
    scopes = [Scope(source, field, band) for band in sorted(names, key=blue_to_red)]
    query = "select distinct star from stars where field = $field and is_target order by all"
    targets = source.sql(query, field=field)["star"].to_list()
    table1 = source.sql(as_sql("table1")).filter(field=field)
    overview = [
        Figure.of(
            "All bands", _ALL_BANDS, partial(charts.all_bands, source, field=field, star=star)
        )
        for star in targets
        if len(scopes) > 1
    ]
    return {
        "title": field if field != DEFAULT else ", ".join(targets) or "Calibration",
        "set_aside": set_aside(source, field),
        "overview": overview,
        "bands": [_band(scope, table1) for scope in scopes],
    }


def _band(scope: Scope, table1: pl.DataFrame) -> dict[str, Any]:
    name = "" if scope.band == DEFAULT else f"Band {scope.band}"
    band = {"name": name, "findings": findings(scope), "calibrated": False}
    stars = scope.view("stars")
    if stars.is_empty():
        return band
    targets = stars.filter("is_target")["star"].sort().to_list()
    return band | {
        "calibrated": True,
        "lightcurves": _figures(scope, targets, _LIGHTCURVE),
        "table": table1.filter(band=scope.band).rows(named=True),
        "checks": scope.view("checks").sort("noise").rows(named=True),
        "diagnostics": {
            topic: _figures(scope, targets, *panels) for topic, panels in _DIAGNOSTICS.items()
        },
    }


def _figures(scope: Scope, targets: list[str], *panels: _Panel) -> list[Figure]:
    figures: list[Figure] = []
    for panel in panels:
        chart = partial(panel.chart, scope.source, field=scope.field, band=scope.band)
        draws = [partial(chart, star=star) for star in targets if panel.per_target] or [chart]
        made = (Figure.of(panel.name, panel.reading, draw) for draw in draws)
        figures += [figure for figure in made if figure not in figures]
    return figures
