"""Open a text file: work out its separator and header, then read it a block at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import polars as pl

from pytics_sql._base.errors import PyticsError
from pytics_sql._formats.astropy_tables import described_text_table
from pytics_sql._formats.header import SEARCHED_ROWS, Header, check_nothing_above, find_header
from pytics_sql._formats.splitting import WHITESPACE, split_block
from pytics_sql._formats.streams import text_blocks
from pytics_sql._formats.table import MOST_COLUMNS, Hints, Table, distinct

_SEPARATORS = (",", "\t", ";", "|", WHITESPACE)
_SEXTRACTOR_COLUMN = re.compile(r"#\s*(\d{1,4})\s+([A-Z][A-Z\d_]+)(\s|$)")


def text_table(path: Path, hints: Hints) -> Table:
    """Open CSV, TSV, a whitespace table, a SExtractor catalogue, ECSV or IPAC."""
    lines = _first_lines(path, hints.encoding)
    if described := described_text_table(path, lines, hints.encoding):
        return described
    separator, header = _sextractor_header(lines) or _best_header(lines, hints)

    def chunks(wanted: list[str]) -> Iterator[pl.DataFrame]:
        first = header.rows_above + 1
        for block in _without_lines(text_blocks(path, hints.encoding), header.rows_above):
            count = block.count("\n")
            yield split_block(block, range(first, first + count), separator, header.names, wanted)
            first += count

    return Table(header.names, chunks)


def _first_lines(path: Path, encoding: str | None) -> list[str]:
    with closing(text_blocks(path, encoding, size=2**19)) as blocks:
        start = next(blocks, "")
    if not start.strip():
        raise PyticsError("The file is empty.")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", start[:1000])) > 30:
        raise PyticsError("It is neither text nor a table format that can be read.")
    if re.match(r'\s*(<[?!A-Za-z]|\{\s*"|\[\s*[{\[])', start):
        raise PyticsError("XML, HTML and JSON are not read. Save the table as CSV or FITS.")
    lines = start.split("\n")[:-1][:SEARCHED_ROWS]
    numeric = [n for n, line in enumerate(lines) if re.match(r"[^#%\\|].*\d[.,]\d", line[:500])]
    return lines[: numeric[100]] if len(numeric) > 100 else lines


def _best_header(lines: Sequence[str], hints: Hints) -> tuple[str, Header]:
    rows = {separator: [_cells(line, separator) for line in lines] for separator in _SEPARATORS}
    headers = {separator: find_header(rows[separator], hints) for separator in rows}
    separator = max(headers, key=lambda separator: headers[separator].merit)
    check_nothing_above(headers[separator], rows[separator])
    return separator, headers[separator]


def _cells(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE or (line.startswith("#") and separator not in line):
        line = re.sub(r"^\s*(#|%|//)+\s+", "#", line)
        words = re.findall(r'#?"[^"]*"|\S+(?:\s+(?:\([^()\s]*\)|\[[^\[\]\s]*\]))?', line)
        return [word.replace('"', "") for word in words]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator, MOST_COLUMNS)


def _sextractor_header(lines: Sequence[str]) -> tuple[str, Header] | None:
    """One comment for each column: its number, then its name. A vector leaves a gap."""
    matches = [_SEXTRACTOR_COLUMN.match(line) for line in lines]
    count = matches.index(None) if None in matches else len(matches)
    if count < 3:
        return None
    names = {int(match[1]): match[2] for match in matches[:count] if match}
    width = max(*names, len(lines[-1].split()))
    header = [names.get(number, "") for number in range(1, width + 1)]
    return WHITESPACE, Header(distinct(header), count, (True, True, count))


def _without_lines(blocks: Iterator[str], count: int) -> Iterator[str]:
    """Drop the first lines, which all lie in the first block."""
    if first := next(blocks).split("\n", count)[-1]:
        yield first
    del first
    yield from blocks
