"""Read standard magnitudes: one row for each star in each band."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from pytics_sql._base.errors import PyticsError, listed
from pytics_sql._base.pairs import DEFAULT
from pytics_sql._formats.opening import blaming, open_table
from pytics_sql._formats.sources import Source, expand
from pytics_sql._reading import problems
from pytics_sql._reading.cells import Renamer, chosen_cells, has_decimal_commas, parse
from pytics_sql._reading.columns import catalogue_columns
from pytics_sql._reading.options import ReadOptions

_CONFLICT = "rows conflict: one star has different magnitudes in the same band"
_RULES = (
    problems.FLAGGED,
    problems.missing("star", "star's id"),
    problems.missing("band", "band"),
    problems.NO_MAG,
    problems.PLACEHOLDER_MAG,
    problems.PLACEHOLDER_ERR,
)


def read_catalogue(source: Any, options: ReadOptions) -> pl.DataFrame:
    """Every row as `field, star, band, mag, err, problem`.

    `field` is null where the row holds for any field, and `err` where the catalogue gives none.
    """
    found = expand(source)
    parts = [rows for source in found for rows in _standard_rows(source, options)]
    if not parts:
        raise PyticsError(f"There are no rows in {listed(source.name for source in found)}.")
    rows = problems.mark_repeats(pl.concat(parts), ("field", "band", "star"), _CONFLICT)
    return rows.drop("raw")


def _standard_rows(source: Source, options: ReadOptions) -> Iterator[pl.DataFrame]:
    absent = {
        "field": pl.lit(None, pl.String),
        "band": pl.lit(DEFAULT),
        "err": pl.lit(None, pl.Float64),
    }
    with blaming(source):
        table = open_table(source, options.hints)
        columns = catalogue_columns(table.names, options.columns)
        rename = Renamer(options.names)
        for cells in chosen_cells(source.name, table, columns):
            rows = rename(parse(cells, has_decimal_commas(cells)))
            rows = rows.with_columns(**{k: value for k, value in absent.items() if k not in rows})
            # Catalogues write 0, -1 or NaN for an error that they do not know.
            known = pl.col("err").is_finite() & (pl.col("err") > 0)
            rows = problems.mark_problems(
                rows.with_columns(pl.when(known).then("err")), cells, _RULES
            )
            yield rows.select("field", "star", "band", "mag", "err", "problem", "raw")
