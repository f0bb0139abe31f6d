"""What a colour correction is asked to do, and what it reads from the views."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import polars as pl

from pytics_sql._base.bands import blue_to_red, standard_name
from pytics_sql._base.errors import PyticsError, listed, warn
from pytics_sql._base.pairs import Pair
from pytics_sql._base.resources import sql
from pytics_sql._colour.lines import slope_within_telescopes
from pytics_sql._colour.regression import FEWEST_POINTS, Fitter, import_linmix
from pytics_sql._jobs.solutions import require_current
from pytics_sql._store.database import Database

Method = Literal["field", "global", "lco", "joint"]


@dataclass(frozen=True)
class Request:
    index: str | None
    method: Method
    time_dependent: bool
    fitter: Fitter
    target_colour: float | None

    def __post_init__(self) -> None:
        for name, allowed in (("method", Method), ("fitter", Fitter)):
            if (value := getattr(self, name)) not in get_args(allowed):
                raise PyticsError(
                    f"{name} must be one of {listed(get_args(allowed))}, not {value!r}."
                )
        if self.index is None and self.method != "lco":
            raise PyticsError("Name the colour by its two bands, as in --index up-gp.")
        if self.target_colour is not None and not math.isfinite(self.target_colour):
            raise PyticsError(f"--target-colour must be a number, not {self.target_colour}.")
        if self.method == "lco" and [standard_name(b) for b in self.label.split("-")] != ["u", "g"]:
            raise PyticsError(f"The LCO table takes u-g, not {self.index}. Use --index up-gp.")
        if self.fitter == "linmix":
            import_linmix()

    @property
    def label(self) -> str:
        return self.index or "u-g"

    @property
    def needs_bands(self) -> bool:
        """Whether the index's own bands must have been observed."""
        return self.method != "lco" or self.target_colour is None or self.time_dependent


class Index(NamedTuple):
    """A colour index in one field, with the band that it is to correct."""

    field: str
    band: str
    blue: str
    red: str

    @classmethod
    def find(cls, db: Database, pair: Pair, label: str) -> "Index":
        """The field's bands that `label` names, which must be calibrated. `u` finds LCO's `up`."""
        bands = [each.band for each in db.pairs(pair.field)]
        names = {standard_name(band): band for band in bands} | {band: band for band in bands}
        for blue, red in ((label[:i], label[i + 1 :]) for i, c in enumerate(label) if c == "-"):
            if blue in names and red in names and names[blue] != names[red]:
                index = cls(*pair, names[blue], names[red])
                for each in index.pairs:
                    require_current(db, each)
                return index
        raise PyticsError(
            f"The index {label!r} must join two different bands of this field, which has "
            f"{listed(bands)}. Ingest the missing band, or choose another --index."
        )

    @property
    def label(self) -> str:
        return f"{self.blue}-{self.red}"

    @property
    def pairs(self) -> list[Pair]:
        return [Pair(self.field, band) for band in (self.band, self.blue, self.red)]

    def colours(self, db: Database) -> pl.DataFrame:
        query = "from star_colours where field = $field and band = $blue and other_band = $red"
        return db.select(query, **self._asdict())

    def points(self, db: Database) -> pl.DataFrame:
        return db.select(sql("actions/colour_points"), **self._asdict())

    def require_standard(self, db: Database) -> None:
        for pair in self.pairs[1:]:
            if db.rows("status", pair, "zero_point").item() != "current":
                raise PyticsError(
                    f"This method needs standard colours, and band {pair.band!r} has no current "
                    "zero point. Give one with `catalogue` or `zero-point`, or use --method "
                    "field. For --method lco, --target-colour will do instead."
                )


def target_colours(db: Database, pair: Pair, index: Index | None, request: Request) -> pl.DataFrame:
    """Each target's mean colour and magnitude, and how the one changes with the other."""
    targets = db.rows("stars", pair).filter("is_target").select("star", mag="mean_mag").drop_nulls()
    if request.target_colour is not None:
        if targets.height > 1:
            raise PyticsError("--target-colour is one colour, but this field has several targets.")
        targets = targets.with_columns(colour=request.target_colour, colour_err=0.0)
    elif index:
        targets = targets.join(index.colours(db).select("star", "colour", "colour_err"), "star")
    if targets.is_empty():
        raise PyticsError("No target was measured in this band and both bands of the index.")
    if not (index and request.time_dependent):
        return targets.with_columns(colour_per_mag=0.0)
    track = db.select(sql("actions/colour_track"), **index._asdict())
    slopes = [_colour_per_mag(track.filter(star=star), request.fitter) for star in targets["star"]]
    return targets.with_columns(colour_per_mag=pl.Series(slopes))


def _colour_per_mag(track: pl.DataFrame, fitter: Fitter) -> float:
    if track.height < FEWEST_POINTS + track["telescope"].n_unique():
        raise PyticsError(
            f"Only {track.height} points have both bands of the index within half a day, too few "
            "to follow the colour. Leave out --time-dependent."
        )
    return slope_within_telescopes(track, fitter)


def outlying_targets(db: Database, fields: Iterable[str]) -> pl.DataFrame:
    """Rows of `target_colours` for targets outside their stars' range: the worst index of each."""
    found = db.select(sql("actions/outlying_targets"), fields=sorted(set(fields)))
    usual = [blue_to_red(a) < blue_to_red(b) for a, b in found.select("band", "other_band").rows()]
    return found.filter(pl.Series(usual, dtype=pl.Boolean)).sort(-pl.col("beyond").abs())


def warn_of_outlying(targets: pl.DataFrame, consequence: str) -> None:
    for row in targets.unique(["field", "star"], keep="first", maintain_order=True).rows(
        named=True
    ):
        warn(
            f"In field {row['field']!r}, target {row['star']!r} lies outside its comparison stars' "
            f"range of {row['colour_index']}, {abs(row['beyond']):.2f} mag "
            f"{'bluer' if row['beyond'] < 0 else 'redder'} than any. {consequence.format(**row)}"
        )
