"""Read the tables of a FITS file, and step over its images, packed or not.

astropy interprets each card and column format, once. Its own table objects cost a hundred times
what a small catalogue's bytes do, and there may be thousands of those.
"""

import functools
import io
import math
import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._formats.memory import array_table
from pytics_sql._formats.streams import open_bytes
from pytics_sql._formats.table import MOST_COLUMNS, NoTableError, Table, distinct

_BLOCK, _CARD = 2880, 80
_DAMAGED = "The FITS file is damaged or cut short"


class Cards(Mapping[str, Any]):
    """A header. A card is parsed when it is asked for, and one with no value is absent."""

    def __init__(self, text: str) -> None:
        cards = (text[start : start + _CARD] for start in range(0, len(text), _CARD))
        self._cards = {card[:8].rstrip(): card for card in cards if card[8:9] == "="}

    def __getitem__(self, keyword: str) -> Any:
        if (value := _value(self._cards[keyword])) is None:
            raise KeyError(keyword)
        return value

    def __iter__(self) -> Iterator[str]:
        return (keyword for keyword in self._cards if keyword in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def fits_tables(path: Path) -> dict[str, Table]:
    """Each table, by its name or else its number, with the keywords of the images before it."""
    tables: dict[str, Table] = {}
    above: list[Any] = []
    try:
        with open_bytes(path) as stream:
            for number, (header, data) in enumerate(_extensions(stream)):
                name = str(header.get("EXTNAME", "")).upper()
                if data is None:
                    above.insert(0, header)
                elif name == "LDAC_IMHEAD":  # The header of an image, kept in a table's one cell.
                    above.insert(0, Cards(data.decode("ascii", "replace").replace("\0", " ")))
                else:
                    name = name if name and name not in tables else str(number)
                    tables[name] = _table(header, data, ChainMap(header, *above))  # type: ignore[arg-type]
    except PyticsError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise PyticsError(f"{_DAMAGED}: {error!r}") from error
    if not tables:
        raise NoTableError("The FITS file holds no table. Images must be measured first.")
    return tables


def _extensions(stream: IO[bytes]) -> Iterator[tuple[Cards, bytes | None]]:
    """Each header, with its data if it is a table's."""
    while (header := _next_header(stream)) is not None:
        axes = [header[f"NAXIS{n + 1}"] for n in range(header["NAXIS"])]
        cells = math.prod(axes) + header.get("PCOUNT", 0) if axes else 0
        size = abs(header["BITPIX"]) // 8 * abs(cells)
        if "TABLE" in header.get("XTENSION", "") and not header.get("ZIMAGE"):
            if header.get("ZTABLE"):
                raise PyticsError("Its table is compressed. Unpack it with funpack.")
            data = b"".join(_pieces(stream, size))
            if len(data) < size:
                raise PyticsError(f"{_DAMAGED}: a table lacks its end.")
            stream.read(-size % _BLOCK)
            yield header, data
        else:
            _skip(stream, size)
            stream.read(-size % _BLOCK)
            yield header, None


def _next_header(stream: IO[bytes]) -> Cards | None:
    blocks = [stream.read(_BLOCK)]
    if not blocks[0].startswith((b"SIMPLE", b"XTENSION")):
        return None
    while not re.match(rb"(?s)(.{80})*?END[ \0]{5}", blocks[-1]):
        blocks.append(stream.read(_BLOCK))
        if not blocks[-1]:
            raise PyticsError(f"{_DAMAGED}: a header lacks its end.")
    return Cards(b"".join(blocks).decode("ascii", "replace"))


def _pieces(stream: IO[bytes], size: int) -> Iterator[bytes]:
    """Up to `size` bytes. A damaged header may promise more than memory holds."""
    while size > 0 and (piece := stream.read(min(size, 2**26))):
        size -= len(piece)
        yield piece


def _skip(stream: IO[bytes], size: int) -> None:
    if stream.seekable() and size:
        stream.seek(size - 1, io.SEEK_CUR)
        size = 1
    if sum(map(len, _pieces(stream, size))) < size:
        raise PyticsError(f"{_DAMAGED}: an image lacks its end.")


@functools.lru_cache(maxsize=4096)
def _value(card: str) -> Any:
    from astropy.io import fits

    try:
        value = fits.Card.fromstring(card.replace("\ufffd", "?")).value
    except fits.VerifyError:
        return card[9:].split("/")[0].strip(" '") or None
    return None if isinstance(value, fits.Undefined) else value


@functools.lru_cache(maxsize=256)
def _cell_type(form: str, is_text: bool) -> Any:
    from astropy.io import fits

    if is_text:
        return np.dtype("S" + re.findall(r"\d+", form)[0])
    try:
        return np.dtype(fits.Column("cell", form).dtype).newbyteorder(">")
    except fits.VerifyError as error:
        raise PyticsError(f"{_DAMAGED}: {error}") from error


def _table(header: Cards, data: bytes, keywords: Mapping[str, Any]) -> Table:
    numbers = range(1, min(header["TFIELDS"], MOST_COLUMNS) + 1)
    is_text = header["XTENSION"] == "TABLE"
    names = distinct([str(header.get(f"TTYPE{n}", "")) for n in numbers])
    layout = {"names": names, "itemsize": header["NAXIS1"]}
    layout["formats"] = [_cell_type(header[f"TFORM{n}"], is_text) for n in numbers]
    if is_text:
        layout["offsets"] = [header[f"TBCOL{n}"] - 1 for n in numbers]
    records: Any = np.frombuffer(data, np.dtype(layout), header["NAXIS2"])  # type: ignore[call-overload]
    places = dict(zip(names, numbers, strict=True))

    def each(keyword: str) -> dict[str, str]:
        return {name: str(v) for name, n in places.items() if (v := header.get(f"{keyword}{n}"))}

    def physical(name: str, stored: pl.Series) -> pl.Series:
        return _physical(stored, header, places[name], is_text)

    arrays = {name: records[name] for name in names}
    return array_table(arrays, each("TUNIT"), each("TCOMM"), keywords, physical)


def _physical(stored: pl.Series, header: Cards, number: int, is_text: bool) -> pl.Series:
    """The values that a column's bytes stand for. `TNULL` is compared before any scaling."""
    form, null = header[f"TFORM{number}"].lstrip("0123456789")[0], header.get(f"TNULL{number}")
    if form in "PQ":
        raise PyticsError(f"Column {number} must hold one value a row, not a list.")
    if form == "L":
        return stored == ord("T")
    if is_text:
        stored = stored.str.strip_chars().replace(str(null or "").strip(), None)
        if form != "A":
            kind = pl.Int64 if form == "I" else pl.Float64
            stored = stored.str.replace("D", "E").cast(kind, strict=False)
    elif isinstance(null, int) and stored.dtype.is_integer():
        stored = stored.set(stored.cast(pl.Int64) == null, None)
    scale, zero = header.get(f"TSCAL{number}", 1), header.get(f"TZERO{number}", 0)
    if (scale, zero) == (1, 0) or not stored.dtype.is_numeric():
        return stored
    if scale == 1 and stored.dtype.is_integer() and zero == int(zero):  # Unsigned ids stay exact.
        return stored.cast(pl.Int128) + pl.Series([int(zero)], dtype=pl.Int128)
    return stored.cast(pl.Float64) * float(scale) + float(zero)
