"""Lightcurves."""

from typing import NamedTuple, Self

import altair as alt
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.pairs import DEFAULT
from pytics_sql.charts._scope import Scope, Source
from pytics_sql.charts._style import (
    Chart,
    Telescopes,
    Upright,
    span,
    spanning,
    stacked,
    title,
    trusted,
)


class Curve(NamedTuple):
    """One star's points in one band, with notes on those that are not drawn as they are."""

    rows: pl.DataFrame
    notes: list[str]

    @classmethod
    def of(cls, scope: Scope, star: str, max_err: float | None) -> Self:
        every = scope.rows("charts/lightcurve", star=star)
        calibrated = every.drop_nulls("mag")
        rows = calibrated if max_err is None else calibrated.filter(pl.col("err") <= max_err)
        if rows.is_empty():
            mend = "See its `flag`." if calibrated.is_empty() else "Raise `max_err`."
            raise PyticsError(f"Star {star!r} has no calibrated point to draw. {mend}")
        beyond = rows.filter(~pl.col("mag").is_between(*span(trusted(rows)["mag"])))
        counts = {
            "Not calibrated, and left out": every.height - calibrated.height,
            f"Left out for an error over {max_err} mag": calibrated.height - rows.height,
            "Uncertain and off the scale, so drawn at its edge": beyond.height,
        }
        rows, reduced = scope.thinned(rows, "mag", "mag_raw", "err")
        notes = [f"{what}: {n} of {every.height} points." for what, n in counts.items() if n]
        return cls(rows, [*notes, reduced])

    def panel(self, telescopes: Telescopes, label: str, mag: str = "mag") -> alt.LayerChart:
        err, scaled = ("err_raw", self.rows) if mag == "mag_raw" else ("err", trusted(self.rows))
        rows = self.rows.select("telescope", pl.col("epoch").round(5), mag, err)
        return telescopes.in_time(rows, Upright(label, spanning(scaled[mag])), mag, err)

    def before_and_after(self, scope: Scope, heading: str, before: str, unit: str) -> Chart:
        """The column `before`, in its own `unit`, above the finished magnitudes."""
        telescopes = Telescopes(scope.source, self.rows["telescope"])
        panels = [
            self.panel(telescopes, f"Before ({unit})", before),
            self.panel(telescopes, f"After ({self.unit})"),
        ]
        return stacked(panels, title(heading, scope.name, *self.notes))

    @property
    def unit(self) -> str:
        return "mag" if self.rows["is_standard"].all() else "instr. mag"


def lightcurve(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    star: str | int | None = None,
    max_err: float | None = None,
) -> Chart:
    """The target, or any `star`, before and after. The paper's clipping is `max_err=0.05`."""
    scope = Scope.of(source, field, band)
    star = scope.star(star)
    curve = Curve.of(scope, star, max_err)
    heading = f"{star} before and after calibration"
    return curve.before_and_after(scope, heading, "mag_raw", "instr. mag")


def all_bands(
    source: Source,
    *,
    field: str | None = None,
    star: str | int | None = None,
    max_err: float | None = None,
) -> Chart:
    """The calibrated lightcurve in every band that has one, bluest first, on one time axis."""
    curves, problems = {}, []
    for scope in Scope.bands_of(source, field):
        try:
            star = scope.star(star)
            curves[scope.band] = Curve.of(scope, star, max_err)
        except PyticsError as error:
            problems.append(error)
    if not curves:
        raise problems[0]
    telescopes = Telescopes(source, pl.concat(c.rows["telescope"] for c in curves.values()))
    panels = [
        curve.panel(telescopes, f"{band} ({curve.unit})").properties(height=130)
        for band, curve in curves.items()
    ]
    notes = [f"{band}: {' '.join(c.notes)}" for band, c in curves.items() if any(c.notes)]
    where = "" if scope.field == DEFAULT else scope.field
    return stacked(panels, title(f"{star} in every band", where, *notes))
