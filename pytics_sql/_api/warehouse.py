"""Many fields and bands in one DuckDB file."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import polars as pl

from pytics_sql._base.bands import System
from pytics_sql._base.errors import PyticsError
from pytics_sql._base.settings import Ids, Noise, as_ids
from pytics_sql._colour.regression import Fitter
from pytics_sql._export import export
from pytics_sql._jobs import editing, zero_points
from pytics_sql._jobs.calibration import calibrate
from pytics_sql._jobs.check import check
from pytics_sql._jobs.colour import correct_colour, remove_colour
from pytics_sql._jobs.colour_inputs import Method, Request
from pytics_sql._jobs.ingest import ingest
from pytics_sql._reading import ReadOptions
from pytics_sql._store.database import Database
from pytics_sql._store.questions import as_sql
from pytics_sql._store.schema import open_file


class Warehouse:
    """Measurements, their calibrations, and the views that join them, in one file.

    The file is created if it does not exist, unless `read_only`. There is a method for each
    command. In all of them, a `field` or `band` of None stands for every one.
    """

    def __init__(self, path: str | PathLike[str], *, read_only: bool = False) -> None:
        self._path, self._read_only = Path(path).expanduser(), read_only
        self._open: Database | None = open_file(self._path, read_only)

    def ingest(
        self,
        *sources: Any,
        target: Ids | None = None,
        field: str | None = None,
        band: str | None = None,
        telescope: str | None = None,
        columns: Mapping[str, str] | None = None,
        table: str | None = None,
        encoding: str | None = None,
        replace: bool = False,
    ) -> pl.DataFrame:
        """Add anything that `read` takes, with the same options. All is stored, or nothing.

        A field's targets need be named only once. Rows that are already stored change nothing. A
        row that conflicts with a stored one goes to `rejected`, or with `replace` sends that one
        there. Returns the counts for each file.
        """
        if not sources:
            raise PyticsError("Give a file or a table to ingest.")
        options = ReadOptions(field, band, telescope, columns or {}, table, encoding)
        return ingest(self._writer, sources, options, as_ids(target), replace)

    def calibrate(
        self,
        *,
        field: str | None = None,
        band: str | None = None,
        stars: int | Literal["all"] | None = None,
        min_coverage: float | None = None,
        exclude: Ids | None = None,
        noise: Noise | None = None,
        tolerance: float | None = None,
        max_rounds: int | None = None,
        force: bool = False,
        scheduler: Any = None,
    ) -> pl.DataFrame:
        """Solve the pairs whose data or settings have changed, or with `force` all of them.

        The settings are those of `pytics_sql.calibrate`. Each pair remembers its own, so None keeps
        what it had. `scheduler` is a Dask address or `distributed.Client`. Returns the new rows of
        `runs`: a pair that fails has an `error` there, and does not stop the others.
        """
        changes = {
            "stars": stars,
            "min_coverage": min_coverage,
            "exclude": exclude,
            "noise": noise,
            "tolerance": tolerance,
            "max_rounds": max_rounds,
        }
        return calibrate(self._writer, self._db.pairs(field, band), changes, force, scheduler)

    def catalogue(
        self,
        source: Any,
        *,
        field: str | None = None,
        band: str | None = None,
        system: System | None = None,
        columns: Mapping[str, str] | None = None,
        table: str | None = None,
        encoding: str | None = None,
    ) -> pl.DataFrame:
        """Derive zero points from standard magnitudes: `star`, `band`, `mag` and `err`.

        They are derived again after every calibration. Unless `system` says otherwise, UBVRI and
        JHKs are taken as Vega magnitudes and all else as AB. Returns `zero_points`.
        """
        options = ReadOptions(columns=columns or {}, table=table, encoding=encoding)
        pairs = self._db.pairs(field, band)
        zero_points.add_catalogue(self._writer, source, pairs, options, system)
        return self._rows("zero_points", field, band).sort("field", "band")

    def zero_point(
        self,
        value: float,
        err: float = 0.0,
        *,
        field: str | None = None,
        band: str | None = None,
        system: System | None = None,
    ) -> pl.DataFrame:
        """Set one pair's zero point by hand. It holds for the present calibration."""
        zero_points.set_zero_point(self._writer, self._db.pairs(field, band), value, err, system)
        return self._rows("zero_points", field, band)

    def colour(
        self,
        index: str | None = None,
        *,
        field: str | None = None,
        band: str | None = None,
        method: Method = "field",
        time_dependent: bool = False,
        fitter: Fitter = "builtin",
        target_colour: float | None = None,
        remove: bool = False,
    ) -> pl.DataFrame:
        """Correct the targets for their colour in `index`, such as "up-gp", or `remove` that.

        Each telescope's line comes from the field's own stars (`field`), all fields (`global`),
        the published table (`lco`), or slopes fitted inside the iteration (`joint`).
        A new correction takes the place of the old. Points that cannot be corrected are flagged;
        it is an error if none can. Returns the new rows of `colour_fits`.
        """
        db, pairs = self._writer, self._db.pairs(field, band)
        if not remove:
            request = Request(index, method, time_dependent, fitter, target_colour)
            return correct_colour(db, pairs, request)
        with db.transaction():
            for pair in pairs:
                remove_colour(db, pair)
        return self._rows("colour_fits", field, band)

    def check(self, *, field: str | None = None, band: str | None = None) -> pl.DataFrame:
        """Test both noise models on held-out comparison stars. Returns the new rows of `checks`."""
        return check(self._writer, self._db.pairs(field, band))

    def exclude(
        self,
        *,
        star: str | int | None = None,
        telescope: str | None = None,
        epoch: float | None = None,
        frame: str | None = None,
        field: str | None = None,
        band: str | None = None,
        reason: str = "",
        undo: bool = False,
    ) -> pl.DataFrame:
        """Keep a star, a telescope, or the image at `epoch` or `frame` out of later calibrations.

        The measurements stay. `undo` takes the exclusion back. Returns all `exclusions`.
        """
        wanted: editing.Wanted = {"field": field, "band": band, "telescope": telescope}
        wanted |= {"star": None if star is None else str(star), "epoch": epoch, "frame": frame}
        if undo:
            editing.undo_exclusion(self._writer, wanted)
        else:
            editing.exclude(self._writer, wanted, reason)
        return self._db.select("from exclusions order by all")

    def remove(
        self,
        *,
        field: str | None = None,
        file: str | int | PathLike[str] | None = None,
        target: str | int | None = None,
    ) -> None:
        """Delete a `field` or an ingested `file`, or make a `target` an ordinary star again."""
        if target is not None and file is None:
            editing.remove_target(self._writer, field, str(target))
        elif file is not None and field is None and target is None:
            editing.remove_file(self._writer, str(file))
        elif field is not None and file is None:
            editing.remove_field(self._writer, field)
        else:
            raise PyticsError("Name one thing to remove: --field, --file or --target.")

    def sql(self, query: str, **parameters: Any) -> pl.DataFrame:
        """Run a query that only reads. `$name` stands for a parameter; a frame is a table."""
        return self._db.read_only(query, parameters)

    def query(
        self, query: str, *, field: str | None = None, band: str | None = None
    ) -> pl.DataFrame:
        """Answer a named question or run SQL, keeping the rows of one `field` and `band`."""
        answer = self.sql(as_sql(query))
        for column, name in (("field", field), ("band", band)):
            if name is not None:
                self._db.pairs(field, band)
                if column not in answer:
                    raise PyticsError(f"This query has no {column!r} column to choose rows by.")
                answer = answer.filter(pl.col(column) == name)
        return answer

    def report(self, out: str | PathLike[str], *, field: str | None = None) -> Path:
        """Write the HTML report, and return the page to open."""
        from pytics_sql._report import write_report  # Altair takes a second to load

        self._db.pairs(field)
        return write_report(self, Path(out), field)

    def export(
        self,
        format: str,
        out: str | PathLike[str],
        *,
        field: str | None = None,
        band: str | None = None,
        max_err: float | None = None,
    ) -> list[Path]:
        """Write the lightcurves into the folder `out`, less points with errors over `max_err`."""
        return export(self._rows("lightcurves", field, band), format, Path(out), max_err=max_err)

    def close(self) -> None:
        """Release the file for other processes."""
        if self._open is not None:
            self._open.connection.close()
            self._open = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Warehouse({str(self._path)!r})"

    @property
    def _db(self) -> Database:
        if self._open is None:
            raise PyticsError(f"{self!r} is closed. Open it again.")
        return self._open

    @property
    def _writer(self) -> Database:
        if self._read_only:
            raise PyticsError(f"{self!r} is open read-only. Open it without `read_only`.")
        return self._db

    def _rows(self, view: str, field: str | None, band: str | None) -> pl.DataFrame:
        self._db.pairs(field, band)
        where = "coalesce(field = $field, true) and coalesce(band = $band, true)"
        return self._db.select(f"from {view} where {where}", field=field, band=band)
