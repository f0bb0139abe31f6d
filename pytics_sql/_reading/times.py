"""Bring times to MJD."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

import polars as pl

from pytics_sql._reading import values

_JD_OF_MJD_ZERO = 2_400_000.5
_DATE_OF_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_MJD_OF_1970 = 40_587
_EARLIEST, _LATEST = 10_000, 100_000  # 1886 and 2132.
_PLACEHOLDERS = (-99.0, -999.0, -9999.0)
_DECIMALS = 8  # A float holds no more of a JD, so the same time in JD and MJD ends up equal.

_STATED_ORIGIN = re.compile(r"(m[hb]?|[hb]m)?jd[a-z_ ()]*[-_ ]*(\d{5,7}(?:\.\d+)?)")
_JD_ORIGINS = {"btjd": 2_457_000, "bkjd": 2_454_833, "rjd": 2_400_000, "reduced": 2_400_000}


@dataclass(frozen=True)
class Clock:
    """How a column counts time.

    `shift` brings its numbers to MJD, except full JDs, which are told by their size.
    `doubt` says what had to be assumed.
    """

    shift: float = 0
    earliest: float = _EARLIEST
    doubt: str | None = None

    @classmethod
    def of(cls, column: pl.Series, decimal_comma: bool) -> Self:
        """Judge by the column's name and by the size of its numbers."""
        name = re.sub(r"(?<=[a-z])\.|(?<=\d)[, ](?=\d{3})", "", column.name.casefold())
        if (shift := _stated_shift(name.replace("\u2212", "-"))) is not None:
            return cls(shift)
        sample = column.gather_every(len(column) // 500 + 1)
        typical = values.numbers(sample, decimal_comma).fill_nan(None).median()
        if not isinstance(typical, float) or typical >= _LATEST:
            return cls()
        if typical < _EARLIEST:
            doubt = (
                f"The times in {column.name!r} are too small for MJD, and were kept as they are. "
                "If an offset was taken off, put it in the column's name, as in 'JD-2450000'."
            )
            counts_images = name == "epoch" and typical < 1000
            return cls(earliest=-_EARLIEST, doubt=None if counts_images else doubt)
        if re.search("jd|julian", name) and not re.search("m[hb]?jd|modified", name):
            doubt = (
                f"The times in {column.name!r} are too small for JD, and were read as "
                "JD - 2400000. If they are MJD, half a day later, call the column 'MJD'."
            )
            return cls(-0.5, doubt=doubt)
        return cls()

    def mjd(self, column: pl.Series, decimal_comma: bool, day: pl.Series | None) -> pl.Series:
        """MJD, null where a cell is not a time. `day` completes a bare time of day."""
        if isinstance(column.dtype, pl.Datetime | pl.Date):
            return _from_microseconds(column.dt.epoch("us"))
        epochs = self._from_numbers(values.numbers(column, decimal_comma))
        if column.dtype.is_numeric() or epochs.null_count() == column.null_count():
            return epochs
        return epochs.fill_null(_from_iso(_dated(values.as_text(column), day)))

    def _from_numbers(self, numbers: pl.Series) -> pl.Series:
        if not self.shift and numbers.is_between(self.earliest, _LATEST).all():
            return numbers
        time = pl.lit(numbers)
        mjd = (
            pl.when(time.is_in(_PLACEHOLDERS))
            .then(None)
            .when(time > _JD_OF_MJD_ZERO)
            .then((time - _JD_OF_MJD_ZERO).round(_DECIMALS))
            .otherwise((time + self.shift).round(_DECIMALS) if self.shift else time)
        )
        return pl.select(pl.when(mjd.is_between(self.earliest, _LATEST)).then(mjd)).to_series()


def _stated_shift(name: str) -> float | None:
    """
    >>> _stated_shift("jd-2400000"), _stated_shift("mjd - 50000"), _stated_shift("mjd")
    (-0.5, 50000.0, None)
    """
    if stated := _STATED_ORIGIN.search(name):
        origin = float(stated[2])
        return origin - _JD_OF_MJD_ZERO if origin > _LATEST else origin - (0 if stated[1] else 0.5)
    shifts = (origin - _JD_OF_MJD_ZERO for word, origin in _JD_ORIGINS.items() if word in name)
    return next(shifts, None)


def _dated(text: pl.Series, day: pl.Series | None) -> pl.Series:
    text = text.str.strip_chars()
    if day is None:
        return text
    time_of_day = text.str.replace(r"^1899-12-3[01] ", "").str.replace(r"^(\d:)", "0$1")
    dated = values.as_text(day).str.strip_chars().str.head(10) + "T" + time_of_day
    return dated.zip_with(time_of_day.str.contains(r"^\d\d:").fill_null(False), text)


def _from_iso(text: pl.Series) -> pl.Series:
    seen = text.filter(text.str.contains(r"^\d{4}[-/]\d\d[-/]\d\d")).unique()
    epochs = pl.Series([_iso_to_mjd(cell) for cell in seen], dtype=pl.Float64)
    return text.replace_strict(seen, epochs, default=None, return_dtype=pl.Float64)


def _iso_to_mjd(cell: str) -> float | None:
    try:
        time = datetime.fromisoformat(re.sub(r" ?UTC?$", "", cell.replace("/", "-")))
    except ValueError:
        return None
    days = (time.replace(tzinfo=time.tzinfo or UTC) - _DATE_OF_MJD_ZERO) / timedelta(days=1)
    return round(days, _DECIMALS)


def _from_microseconds(since_1970: pl.Series) -> pl.Series:
    return (since_1970 / 86_400e6 + _MJD_OF_1970).round(_DECIMALS)
