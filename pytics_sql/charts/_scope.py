"""The rows that a chart draws."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import polars as pl

from pytics_sql._base.bands import blue_to_red, standard_name
from pytics_sql._base.errors import PyticsError, listed, unknown
from pytics_sql._base.pairs import DEFAULT
from pytics_sql._base.resources import sql
from pytics_sql._base.settings import Settings

_MOST_POINTS = 4000


class Source(Protocol):
    """A `Result` or a `Warehouse`."""

    def sql(self, query: str, **parameters: Any) -> pl.DataFrame: ...


class Index(NamedTuple):
    """A colour index that the field's stars have."""

    label: str
    blue: str
    red: str
    is_standard: bool


@dataclass(frozen=True)
class Scope:
    """One calibrated field and band of a source."""

    source: Source
    field: str
    band: str

    @classmethod
    def of(cls, source: Source, field: str | None, band: str | None) -> Self:
        scopes = {scope.band: scope for scope in cls.bands_of(source, field)}
        return scopes[_one("band", band, scopes)]

    @classmethod
    def bands_of(cls, source: Source, field: str | None) -> list[Self]:
        """Each calibrated band of the field, bluest first."""
        if isinstance(source, pl.DataFrame | pl.LazyFrame):
            raise PyticsError("A chart takes the whole `Result` or `Warehouse`, not one frame.")
        pairs = source.sql("select field, band from runs where is_current")
        if pairs.is_empty():
            raise PyticsError("Nothing has been calibrated. Run `calibrate` first.")
        field = _one("field", field, pairs["field"])
        bands = sorted(pairs.filter(field=field)["band"], key=blue_to_red)
        return [cls(source, field, band) for band in bands]

    def rows(self, name: str, **parameters: Any) -> pl.DataFrame:
        """The answer of `queries/<name>.sql`."""
        return self.source.sql(sql(name), field=self.field, band=self.band, **parameters)

    def view(self, name: str) -> pl.DataFrame:
        query = f"from {name} where field = $field and band = $band"
        return self.source.sql(query, field=self.field, band=self.band)

    def star(self, star: str | int | None) -> str:
        """The star of that id, or else the only target."""
        stars = self.view("stars")
        if star is None and not stars["is_target"].any():
            raise PyticsError("No target was measured here. Name one with `ingest --target`.")
        among = stars if star is not None else stars.filter("is_target")
        return _one("star", None if star is None else str(star), among["star"])

    def index(self, label: str | None = None) -> Index:
        """The index of that name, or else that of the correction, or else u-g or the bluest."""
        indices = {row[0]: Index(*row) for row in self.rows("charts/indices").rows()}
        if not indices:
            raise PyticsError("There are no colours. Ingest and calibrate a second band.")
        if label is not None:
            return indices[_one("colour index", label, indices)]
        usual = (i for i in indices.values() if blue_to_red(i.blue) < blue_to_red(i.red))
        return indices.get(self.view("status")["colour_index"].item(), min(usual, key=_preference))

    def thinned(self, rows: pl.DataFrame, *watched: str) -> tuple[pl.DataFrame, str]:
        """Few enough of the ordered rows to draw, with the extremes of `watched`, and a note."""
        if rows.height <= _MOST_POINTS:
            return rows, ""
        points = rows.select(watched).with_row_index("point")
        kept = self.rows("charts/thin", points=points, every=math.ceil(rows.height / 2500))
        note = f"Reduced to {kept.height} of {rows.height} points: an even sample and the outliers."
        return rows[kept["point"]], note

    @property
    def settings(self) -> Settings:
        return Settings.from_json(self.view("runs").filter("is_current")["settings"].item())

    @property
    def name(self) -> str:
        """The field and band for a title, less those that the input did not name."""
        return ", ".join(name for name in (self.field, self.band) if name != DEFAULT)


def _preference(index: Index) -> tuple[Any, ...]:
    is_the_papers = (standard_name(index.blue), standard_name(index.red)) == ("u", "g")
    return not is_the_papers, blue_to_red(index.blue), blue_to_red(index.red)


def _one(kind: str, wanted: str | None, known: Iterable[str]) -> str:
    names = sorted(set(known))
    if wanted is None and len(names) > 1:
        raise PyticsError(f"Say which, with {kind}=: there are {listed(names)}.")
    if wanted is not None and wanted not in names:
        raise unknown(f"calibrated {kind}", wanted, names)
    return names[0] if wanted is None else wanted
