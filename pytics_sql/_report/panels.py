"""The report's charts in order, each with a line on how to read it."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import polars as pl

from pytics_sql import charts
from pytics_sql._base.errors import PyticsError
from pytics_sql._report.figures import Figure
from pytics_sql.charts._scope import Index, Scope
from pytics_sql.charts._views import Views


def across_fields(views: Views) -> list[Figure]:
    reading = "A telescope that darkens over the same months in many fields has a fault of its own."
    return [Figure.of("Telescope health", reading, charts.telescope_health, views)]


def colour_by_field(views: Views) -> Iterator[Figure]:
    """For files alone, since it reads every field again."""
    for band in sorted(set(chain(*views.bands.values()))):
        yield Figure.of("Colour by field", "", charts.colour_fields, views, band=band)


def across_bands(views: Views, field: str, star: str) -> Figure:
    reading = "Real variations show in every band. A jump in one band alone deserves a look."
    return Figure.of("All bands", reading, charts.all_bands, views, field=field, star=star)


class Panels:
    """The charts of one field and band."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        try:
            self._index: Index | None = scope.index()
        except PyticsError:
            self._index = None

    def lightcurves(self) -> Iterator[Figure]:
        yield from self._each_target(
            "Lightcurve",
            "After calibration the telescopes should trace one curve. Bad images have long bars.",
            charts.lightcurve,
        )
        if self._scope.view("alignments").height:
            yield from self._each_target(
                "Alignment",
                "The telescopes should now follow the band, and leave no pattern in the residuals.",
                charts.alignment,
            )
        yield self._one(
            "Comparison star",
            "The star nearest the target in brightness. It should be flat within its errors.",
            charts.lightcurve,
            star=self._steady_star(),
        )

    def noise(self) -> Iterator[Figure]:
        yield self._one(
            "Normalised residuals",
            "The bars should follow the Gaussian. Tall end bars are outliers.",
            charts.pulls,
        )
        yield self._one(
            "Convergence", "It should fall below the dashed tolerance.", charts.convergence
        )
        yield from self._each_target(
            "Errors",
            "The tail on the right is the bad images. The paper clips at 0.05 mag.",
            charts.errors,
        )
        yield from self._each_target(
            "Parts of the errors",
            "The longest of the three parts limits that telescope.",
            charts.error_parts,
        )
        yield self._one(
            "Held-out stars",
            "The lower a model lies near the target's brightness, the steadier its lightcurve.",
            charts.held_out,
        )
        yield self._one(
            "One image",
            "A trend with position or brightness is more than one offset can mend.",
            charts.surface,
        )
        yield self._one(
            "Images",
            "Clouds push the offset down. A run of high scatter on one telescope is a fault.",
            charts.epochs,
        )

    def stars(self) -> Iterator[Figure]:
        yield self._one(
            "Finder chart",
            "The ensemble should surround the target. Hover for a star's id and position.",
            charts.finder,
        )
        yield self._one(
            "Scatter against magnitude",
            "Steady stars lie on the floor. Above it are variables and, at left, saturated stars.",
            charts.rms,
        )
        yield self._one(
            "Coverage", "Stars under the dashed line were seen too seldom.", charts.coverage
        )
        order = self._star_order()
        yield self._one(
            "Residuals by telescope",
            "It should look like noise. A telescope's gradient in colour is a colour term.",
            charts.heatmap,
            stars_by=order,
        )
        yield self._one(
            "Residuals by airmass",
            "Opposite corners of one hue mean that extinction depends on the star.",
            charts.heatmap,
            stars_by=order,
            epochs_by="airmass",
            normalised=False,
        )
        yield self._one(
            "Residuals by seeing",
            "Bright stars that are too faint in good seeing are saturated.",
            charts.heatmap,
            epochs_by="seeing",
            normalised=False,
        )

    def colour(self) -> Iterator[Figure]:
        yield self._one(
            "Residual against colour",
            "Where a telescope's trend meets the dashed line is its offset for the target.",
            charts.colour_lines,
        )
        yield from self._each_target(
            "Colour correction",
            "Zoom in: telescopes that ran side by side should now agree.",
            charts.colour_correction,
        )
        yield self._one(
            "Global against own-field corrections",
            "On the diagonal, the field's own stars agree with all fields together.",
            charts.colour_comparison,
        )
        # It is much the same in every band, so it is repeated only where a correction rests on it.
        is_corrected = self._scope.view("colour_fits").height > 0
        if self._index is None or self._index.blue == self._scope.band or is_corrected:
            yield from self._each_target(
                "Colour against magnitude",
                "An AGN is usually bluer when brighter. A flat cloud needs only its mean colour.",
                charts.colour_magnitude,
            )

    def for_files(self) -> Iterator[Figure]:
        """The paper's figures that explain the method, and that a page can do without."""
        yield self._one("Half-steps", "", charts.half_steps)
        for name, chart in (("Lightcurve", charts.lightcurve), ("Errors", charts.errors)):
            yield from self._each_target(f"{name} against align", "", chart, versus="align")

    def _one(self, name: str, reading: str, chart: Callable[..., Any], **options: Any) -> Figure:
        scope = self._scope
        where = {"field": scope.field, "band": scope.band}
        return Figure.of(name, reading, chart, scope.views, **where, **options)

    def _each_target(
        self, name: str, reading: str, chart: Callable[..., Any], **options: Any
    ) -> list[Figure]:
        """With no target, one figure that says so."""
        stars = [{"star": star} for star in self._scope.targets] or [{}]
        return [self._one(name, reading, chart, **star, **options) for star in stars]

    def _star_order(self) -> str:
        """By colour, unless that would leave out much of the ensemble."""
        if self._index is None:
            return "mag"
        stars = self._scope.view("stars").join(self._scope.colours(self._index), "star", "semi")
        return "colour" if stars["in_ensemble"].sum() >= 0.7 * self._scope.run["n_stars"] else "mag"

    def _steady_star(self) -> str:
        """Chosen by brightness and not by scatter, which would flatter the calibration."""
        target = pl.col("mean_mag").filter("is_target").first().fill_null(pl.median("mean_mag"))
        stars = self._scope.view("stars").with_columns(apart=(pl.col("mean_mag") - target).abs())
        nearest = stars.filter("in_ensemble").sort("is_variable", "apart", "star", nulls_last=True)
        return str(nearest["star"][0])
