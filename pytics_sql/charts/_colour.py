"""Colour terms, and their correction (paper, Section 4 and both appendices)."""

import altair as alt
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql.charts._lightcurves import Curve
from pytics_sql.charts._scope import Index, Scope, Source
from pytics_sql.charts._style import (
    BLACK,
    GREY,
    HALF,
    WIDE,
    Chart,
    Telescopes,
    Upright,
    free,
    layered,
    plot,
    spanning,
    stacked,
    title,
    tooltips,
    trusted,
    with_errors,
)


def colour_lines(
    source: Source, *, field: str | None = None, band: str | None = None, index: str | None = None
) -> Chart:
    """Each telescope's mean residuals against star colour, with its line and the target's colour.

    `index` is that of the correction unless it is given, and with no correction u-g or the bluest.
    """
    scope = Scope.of(source, field, band)
    colours = scope.index(index)
    stars = scope.rows("actions/colour_points", blue=colours.blue, red=colours.red)
    if stars.is_empty():
        raise PyticsError("No star with a colour was seen by two telescopes, so none can split.")
    stars, reduced = scope.thinned(stars.drop("field").sort("telescope", "x"), "y")
    parts = scope.rows("charts/colour_lines", points=stars, index=colours.label)

    chart, telescopes = alt.Chart(), Telescopes(source, stars["telescope"])
    precise = parts.filter((pl.col("y_err") <= 3 * pl.median("y_err")) | (pl.col("part") == "line"))
    x = alt.X("x:Q", title=_axis_title(colours), scale=free(8))
    y = Upright("Mean residual (mag)", spanning(precise["y"]))
    star, line, target = (
        chart.transform_filter(part=part).encode(x) for part in ("star", "line", "target")
    )
    points = telescopes.points(star, tooltips("star", x=".3f", y=".4f"), 20)
    layers = telescopes.with_bars(star, y, "y", "y_err", points)
    if "target" in parts["part"]:
        layers.append(target.mark_rule(strokeDash=[5, 3]).encode(tooltip=tooltips("star", x=".3f")))
    hint = f"For the lines, run `colour --index {colours.label}`."
    if "line" in parts["part"]:
        doubt = with_errors(line, "y", "y_err").mark_area(color=GREY, opacity=0.45)
        layers.insert(0, doubt.encode(y.of("low"), y2="high:Q"))
        layers.append(line.mark_line(color=BLACK, strokeWidth=1).encode(y.of("y")))
        hint = ""
    panel = layered(layers, data=plot(parts).data, width=175, height=130)
    notes = ("The dashed line is the target's colour.", hint, reduced)
    heading = title("Residual against colour", scope.name, *notes)
    return panel.facet(alt.Facet("telescope:N", title=None), columns=4, title=heading, spacing=14)


def colour_correction(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    star: str | int | None = None,
    max_err: float | None = None,
) -> Chart:
    """The target's lightcurve before and after the colour correction."""
    scope = Scope.of(source, field, band)
    star = scope.star(star)
    curve = Curve.of(scope, star, max_err)
    if curve.rows["uncorrected"].equals(curve.rows["mag"]):
        raise PyticsError("There is no colour correction. Make one with `colour`.")
    heading = f"{star} before and after the colour correction"
    return curve.before_and_after(scope, heading, "uncorrected", curve.unit)


def colour_comparison(
    source: Source, *, field: str | None = None, band: str | None = None
) -> Chart:
    """The corrections from all fields against those from the field's own stars."""
    scope = Scope.of(source, field, band)
    rows = scope.view("colour_comparison").drop_nulls("field_offset").drop("field", "band", "stale")
    if rows.is_empty():
        raise PyticsError("There is no global correction. Make one with `colour --method global`.")
    both = pl.concat([rows["field_offset"], rows["global_offset"]])
    scale = spanning(both, brighter_up=False)
    x = alt.X("field_offset:Q", title="From this field (mag)", scale=scale)
    y = alt.Y("global_offset:Q", title="From all fields (mag)", scale=scale)
    chart, telescopes = plot(rows).encode(x, y), Telescopes(source, rows["telescope"])
    diagonal = plot(pl.DataFrame(dict.fromkeys(("field_offset", "global_offset"), both.sort())))
    across = telescopes.bars(with_errors(chart, "field_offset", "field_err"))
    upright = telescopes.bars(with_errors(chart, "global_offset", "global_err"))
    tooltip = tooltips("star", "telescope", field_offset=".4f", global_offset=".4f")
    return alt.layer(
        diagonal.mark_line(color=BLACK, strokeWidth=1).encode(x, y),
        across.encode(alt.X("low:Q"), x2="high:Q"),
        upright.encode(alt.Y("low:Q"), y2="high:Q"),
        telescopes.points(chart, tooltip, 70),
        title=title("Global against own-field corrections", scope.name),
        width=HALF,
        height=HALF,
    )


def colour_magnitude(
    source: Source,
    *,
    field: str | None = None,
    band: str | None = None,
    star: str | int | None = None,
    index: str | None = None,
) -> Chart:
    """The target's colour against its magnitude, and what following that colour changes."""
    scope = Scope.of(source, field, band)
    star, colours = scope.star(star), scope.index(index)
    bands = {"blue": colours.blue, "red": colours.red}
    track = scope.rows("actions/colour_track", **bands).filter(star=star)
    if track.is_empty():
        raise PyticsError(
            f"{star!r} was never seen in both bands of {colours.label} in half a day."
        )
    rows = scope.rows("charts/colour_magnitude", track=track, index=colours.label, **bands)
    rows, reduced = scope.thinned(rows, "colour", "mag")

    chart, telescopes = plot(rows), Telescopes(source, rows["telescope"])
    unit = "mag" if scope.view("zero_points").height else "instr. mag"
    chart = chart.encode(alt.X("mag:Q", title=f"{scope.band} ({unit})", scale=free(reverse=True)))
    y = Upright(_axis_title(colours), spanning(trusted(rows, "colour_err")["colour"]))
    points = telescopes.points(chart, tooltips("telescope", epoch=".4f", mag=".4f", colour=".4f"))
    layers = telescopes.with_bars(chart, y, "colour", "colour_err", points)
    beneath, hint = [], "To follow the colour, run `colour --time-dependent`."
    if rows["fitted"].count():
        layers.append(chart.mark_line(color=BLACK).encode(y.of("fitted")))
        change = Upright("Change from mean colour (mag)", spanning(rows["change"]))
        beneath, hint = [telescopes.in_time(rows, change, "change", None)], ""
    panels = [layered(layers, width=WIDE, height=220), *beneath]
    notes = ("Bluer is up, and brighter to the right.", hint, reduced)
    return stacked(panels, title(f"Colour of {star}", scope.name, *notes), x="independent")


def _axis_title(index: Index) -> str:
    return f"{index.label} ({'mag' if index.is_standard else 'instr. mag'})"
