"""Tables that are already in memory. pandas and astropy are recognised without importing them."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._formats.table import Table, distinct, numbered

_PYTICS_ARRAYS = ("epoch", "band", "star", "mag", "err", "telescope", "airmass", "seeing")


def memory_table(data: Any) -> Table:
    """Present any supported object as a `Table`."""
    if isinstance(data, pl.DataFrame):
        return Table(data.columns, lambda wanted: numbered([data[wanted]]))
    if isinstance(data, pl.LazyFrame):
        return memory_table(data.collect())
    if _is(data, "pandas", "DataFrame"):
        levels = [name for name in data.index.names if name is not None and name not in data]
        return _columns([*data.items(), *((n, data.index.get_level_values(n)) for n in levels)])
    if _is(data, "astropy.table", "Table"):
        return _columns(list(data.columns.items()))
    if isinstance(data, Mapping):
        return _columns(list(data.items()))
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _columns([(name, data[name]) for name in data.dtype.names])
    if is_pytics_arrays(data):
        return _columns(list(zip(_PYTICS_ARRAYS, data, strict=False)))
    if hasattr(data, "__arrow_c_stream__") and not _is_array(data):
        return memory_table(pl.DataFrame(data))
    raise PyticsError(
        f"A {type(data).__name__} is not a table. Pass a path, a Polars, pandas, Arrow, DuckDB or "
        "astropy table, or six arrays: date, filter, star, magnitude, error, telescope."
    )


def is_pytics_arrays(data: Any) -> bool:
    """Whether these are the six arrays that PyTICS takes, perhaps with airmass and seeing."""
    is_sequence = isinstance(data, list | tuple) or (isinstance(data, np.ndarray) and data.ndim > 1)
    return is_sequence and 6 <= len(data) <= 8 and all(_is_array(item) for item in data)


def _is_array(item: Any) -> bool:
    if isinstance(item, list | tuple) or _is(item, "pyarrow", "ChunkedArray"):
        return True
    return len(getattr(item, "shape", ())) == 1 and not getattr(item.dtype, "names", None)


def _is(data: Any, module: str, kind: str) -> bool:
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], kind))


def _columns(pairs: Sequence[tuple[Any, Any]]) -> Table:
    """Convert only the columns that are wanted, so that an odd one elsewhere does no harm."""
    names = distinct([str(name) for name, _ in pairs])
    arrays = {name: values for name, (_, values) in zip(names, pairs, strict=True)}

    def frame(wanted: list[str]) -> pl.DataFrame:
        columns = {name: _series(name, arrays[name]) for name in wanted}
        lengths = {name: len(column) for name, column in columns.items()}
        if len(set(lengths.values())) > 1:
            raise PyticsError(f"The arrays differ in length: {lengths}.")
        return pl.DataFrame(columns)

    return Table(names, lambda wanted: numbered([frame(wanted)]))


def _series(name: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    if _is(values, "astropy.time", "Time"):  # In its own scale: to convert it may need a download.
        values = values.mjd if values.format == "mjd" else values.jd
    if _is(values, "pandas", "Series") or _is(values, "pandas", "Index"):
        return _from_pandas(name, values)
    if isinstance(values, list | tuple):
        return _from_objects(values)
    series = _from_numpy(name, np.asarray(values))
    if np.any(mask := getattr(values, "mask", False)):
        series = series.clone().scatter(
            np.flatnonzero(np.reshape(mask, (len(series), -1))[:, 0]), None
        )
    return series / 1000 if str(getattr(values, "unit", "")) == "mmag" else series


def _from_pandas(name: str, values: Any) -> pl.Series:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind != "O":
        return _from_numpy(name, values.to_numpy())
    try:
        return pl.Series(pl.from_pandas(values))
    except (TypeError, ValueError, OverflowError):  # Objects of several types.
        return _from_objects(values.to_numpy(dtype=object, na_value=None))


def _from_numpy(name: str, array: Any) -> pl.Series:
    if array.shape[1:] == (2,) and array.dtype.kind == "f" and (array[:, 0] > 2.4e6).any():
        array = array.sum(axis=1)  # astropy writes a time to FITS as the two parts of a JD.
    if array.ndim == 0 or array.size != len(array):
        raise PyticsError(
            f"The column {name!r} must hold one value a row, not shape {array.shape}."
        )
    array = array.ravel()
    if array.dtype.kind == "O":
        return _from_objects(array)
    if array.dtype.kind == "S":
        return pl.Series(np.char.decode(array, errors="replace"))
    if array.dtype.kind == "M":
        return pl.Series(array.astype("datetime64[us]"))
    return pl.Series(array.astype(array.dtype.newbyteorder("="), copy=False))


def _from_objects(values: Any) -> pl.Series:
    """Python objects go through text, which loses no digit of an id or a float."""
    if all(isinstance(value, float) or value is None for value in values):
        return pl.Series(list(values), dtype=pl.Float64)
    return pl.Series([_as_text(value) for value in values], dtype=pl.String)


def _as_text(value: Any) -> str | None:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return None if value is None else str(value)
