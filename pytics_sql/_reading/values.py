"""Parse a column of cells, whatever its type, as names, numbers or yes and no."""

from collections.abc import Iterable

import polars as pl

from pytics_sql._errors import PyticsError, listed, warn

_NO_NAME = ["", "nan", "NaN", "n/a", "N/A", "#N/A", "<NA>", "null", "NULL", "--"]
_YES = ["true", "t", "yes", "y"]
_NO = ["", "false", "f", "no", "n", "ok", "good", "none", "null", "nan", "na", "n/a", "-", "--"]

# Digits around a mark that cannot be a thousands separator.
_DECIMALS = r"(^\W?0|\d{{4}}|\d[., ]\d{{3}}){0}\d+$|{0}(\d{{1,2}}|\d{{4,}})$"
_ROUNDED_ID = r"^\d([.,]\d+[eE]\+?|[eE]\+)(0[7-9]|[12]\d)$"


def as_text(column: pl.Series) -> pl.Series:
    """Cells as they would be printed."""
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise PyticsError(f"The column {column.name!r} must hold one value a row.")
    return column.cast(pl.String)


def names(column: pl.Series, role: str) -> pl.Series:
    """Text without padding, null where there is none."""
    text = _float_names(column) if column.dtype.is_float() else as_text(column)
    if column.dtype.is_integer():
        return text
    seen = text.unique().drop_nulls()
    odd = seen.str.contains(r"[^!-~]|^=").any() or seen.is_in(_NO_NAME).any()
    tidy = _tidy(seen) if odd else seen
    if role == "star":
        _check_digits(tidy)
    if role in ("star", "band", "telescope"):
        _check_spellings(tidy.drop_nulls().unique(), role)
    return text if tidy.equals(seen) else text.replace_strict(seen, tidy, default=None)


def _float_names(column: pl.Series) -> pl.Series:
    """pandas turns whole-number ids into floats as soon as one is missing."""
    exact = column.abs() < (2**53 if column.dtype == pl.Float64 else 2**24)
    if not (exact | ~column.is_finite()).all():
        raise _lost_digits(column.name, f"{column.filter(~exact & column.is_finite())[0]:.6e}")
    return column.cast(pl.String).str.strip_suffix(".0")


def _tidy(text: pl.Series) -> pl.Series:
    _check_decoded(text)
    text = text.str.normalize("NFC").str.replace_all(r"[\x00\ufeff\u200b]", "")
    text = text.str.replace_all(r"[\s\p{Cc}]", " ").str.strip_chars()
    text = text.str.replace(r'^="(.*)"$', "$1")  # How a long id is kept from a spreadsheet.
    return text.set(text.is_in(_NO_NAME), None)


def _check_decoded(text: pl.Series) -> None:
    if len(garbled := text.filter(text.str.contains("\ufffd"))):
        raise PyticsError(
            f"The column {text.name!r} holds {garbled.min()!r}, which is in another encoding. "
            "Name the file's code page, for example --encoding cp1252, or save it as UTF-8."
        )


def _check_spellings(seen: pl.Series, role: str) -> None:
    """`GP` beside `gp` is probably a slip, though `R` beside `r` is not."""
    words = seen.filter(seen.str.contains(r"\pL.*\pL|\pL.*['\u2019]"))
    folded = words.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
    folded = folded.str.replace_many(["\u2019", "\u2013", "\u2212"], ["'", "-", "-"])
    if len(alike := words.filter(folded.is_duplicated())):
        warn(f"The {role}s {listed(alike.sort())} are spelled almost alike, and were kept apart.")


def _check_digits(ids: pl.Series) -> None:
    if len(rounded := ids.filter(ids.str.contains(_ROUNDED_ID))):
        raise _lost_digits(ids.name, str(rounded.min()))


def _lost_digits(column: str, example: str) -> PyticsError:
    return PyticsError(
        f"The ids in the column {column!r} have lost digits, as in {example}: a spreadsheet or "
        "pandas took them for floating-point numbers. Export the table again with the ids as text."
    )


def has_decimal_commas(columns: Iterable[pl.Series]) -> bool:
    """Whether most of the numbers that leave no doubt have a comma for their decimal mark."""
    samples = [c.head(500).str.strip_chars() for c in columns if c.dtype == pl.String]
    commas, points = (
        sum(sample.str.contains(_DECIMALS.format(mark)).sum() for sample in samples)
        for mark in (",", r"\.")
    )
    return commas > points


def numbers(column: pl.Series, decimal_comma: bool = False) -> pl.Series:
    """Floats, null where a cell is not a number."""
    if column.dtype.is_float() or column.dtype.is_integer():
        return column.cast(pl.Float64)
    text = as_text(column)
    if not decimal_comma:
        parsed = text.cast(pl.Float64, strict=False)
        if parsed.null_count() == text.null_count():
            return parsed
        parsed = text.str.strip_chars().cast(pl.Float64, strict=False)
        unread = (parsed.is_null() & text.is_not_null()).arg_true()
        return parsed.scatter(unread, _respelled(text.gather(unread), ",", r"\."))
    return _respelled(text, r"\.", ",")


def _respelled(text: pl.Series, thousands: str, decimal: str) -> pl.Series:
    """Numbers with grouped digits, a decimal comma, a typeset minus or Fortran's exponent."""
    text = text.str.normalize("NFKC").str.strip_chars().str.replace_all("[\u2212\u2013]", "-")
    grouped = text.str.contains(rf"^[-+]?[1-9]\d{{0,2}}([{thousands} ']\d{{3}})+({decimal}\d*)?$")
    text = text.str.replace_all(f"[{thousands} ']", "").zip_with(grouped.fill_null(False), text)
    text = text.str.replace(",", ".", literal=True).str.replace(r"[dD]([-+]\d+)$", "e$1")
    return text.cast(pl.Float64, strict=False)


def is_yes(column: pl.Series) -> pl.Series:
    """True for a clear yes: a number other than zero, `true`, `yes`."""
    return _truth(column, _words(column).is_in(_YES))


def is_raised(column: pl.Series) -> pl.Series:
    """True unless a flag is clearly down: empty, zero, `false`, `ok`."""
    return _truth(column, ~_words(column).is_in(_NO))


def _words(column: pl.Series) -> pl.Series:
    return as_text(column).str.strip_chars().str.to_lowercase()


def _truth(column: pl.Series, by_word: pl.Series) -> pl.Series:
    return (numbers(column).fill_nan(None) != 0).fill_null(by_word).fill_null(False)
