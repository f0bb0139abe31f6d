"""Text files as people save them."""

import bz2
import csv
import gzip
import io
import lzma

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytics_sql._base.errors import PyticsError
from pytics_sql._formats import streams, text
from pytics_sql._reading import SCHEMA, Reader, ReadOptions, expand, load, read

HEADER = "star,telescope,mjd,mag,err\n"
BODY = "007,Téide,59336.450299,-11.454,0.002\nAGN,kb26,59337.5,12.345,1.25\n"
CLEAN = HEADER + BODY
EXPECTED = [("007", "Téide", 59336.450299, -11.454, 0.002), ("AGN", "kb26", 59337.5, 12.345, 1.25)]
SPACED = BODY.replace(",", "   ")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page in a comment": b"# 20 \xb0C\n" + CLEAN.encode(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "blank rows": "\n" + CLEAN.replace("\n", "\n \n,,,,\n"),
    "title": "Run 2021, star, mag and err\n\n" + CLEAN,
    "comments": "# star mjd mag err\n" + CLEAN.replace("AGN", "# second night\nAGN"),
    "commented header": "# by hand\n# " + CLEAN,
    "padding": CLEAN.replace(",", " , "),
    "capitals": HEADER.upper() + BODY,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows only": HEADER + BODY.replace("\n", ",\n"),
    "quotes after spaces": "".join('"' + r.replace(",", '", "') + '"\n' for r in CLEAN.split()),
    "units": HEADER + ",,[d],[mag],[mag]\n" + BODY,
    "units in names": "star,telescope,MJD (days),mag [AB],err (mag)\n" + BODY,
    "millimagnitudes": HEADER
    + ",,d,mag,mmag\n"
    + BODY.replace("0.002", "2").replace("1.25", "1250"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("593", "59.3"),
    "thousands commas": CLEAN.replace(",", ";").replace("593", "59,3"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "fortran": CLEAN.replace("0.002", "2.0D-03"),
    "whitespace": "# star telescope mjd mag (AB) err\n  " + SPACED,
    "whitespace with notes": "star telescope mjd mag err notes\n" + SPACED[:-1] + " thin cloud\n",
    "markdown": "".join(
        f"|{r}|\n".replace(",", "|") for r in [HEADER[:-1], "--,--", *BODY.split()]
    ),
    "notes on some rows": HEADER[:-1] + ",notes\n" + BODY[:-1] + ',"cloud,\nthen rain"\n',
    "ditto marks": CLEAN.replace("\n", ',"\n').replace('err,"', "err,notes"),
    "numpy's header": "# star telescope mjd mag err\n" + BODY,
    "numbered comments": "# 1 bias\n# 2 flat\n# 3 measure\n" + CLEAN,
    "R's row numbers": HEADER + "1," + BODY.replace("AGN", "2,AGN"),
    "plus or minus": CLEAN.replace("err", "+/-"),
    "joined files": CLEAN.replace("AGN", HEADER + "AGN"),
    "sextractor": "# 1 ID id\n# 2 TEL\n# 3 MJD\n# 4 MAG_APER [mag]\n# 5 MAGERR_APER RMS\n" + SPACED,
    "ipac": (
        "\\fixlen = T\n"
        "|star|telescope|mjd         |mag    |err   |\n"
        "|char|char     |double      |double |double|\n"
        " 007  Téide     59336.450299 -11.454 0.002\n"
        " AGN  kb26      59337.5      12.345  1.25\n"
    ),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "table [1].csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def measured(rows):
    return rows.select("star", "telescope", "epoch", "mag", "err").rows()


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_rows(saved, form):
    assert measured(read(saved(FORMS[form]))) == EXPECTED


def test_a_code_page_is_asked_for_and_then_used(saved):
    path = saved(CLEAN.encode("cp1252"))
    with pytest.raises(PyticsError, match="--encoding cp1252"):
        read(path)
    assert measured(read(path, encoding="cp1252")) == EXPECTED
    with pytest.raises(PyticsError, match="no --encoding 'ansii'"):
        read(path, encoding="ansii")


def test_columns_without_names_are_numbered(saved):
    with pytest.raises(PyticsError, match="among 'col1', 'col2'"):
        read(saved(BODY))
    roles = ["star", "telescope", "epoch", "mag", "err"]
    columns = {role: f"col{number}" for number, role in enumerate(roles, start=1)}
    assert measured(read(saved(BODY), columns=columns)) == EXPECTED


def test_lines_that_do_not_fit_are_set_aside_under_their_numbers(saved):
    lines = ["title", "", HEADER[:-1], "a,t,6e4,14,5,0.1", "", "b,6e4,14,0.1", "#c,t,6e4,1.5,1"]
    rows = load(saved("\n".join([*lines, "d,t,6e4,14,0.1"])), ReadOptions())
    assert rows.select("row", "problem", "raw").rows() == [
        (4, "the line has more cells than the header", lines[3]),
        (6, "the line has fewer cells than the header", lines[5]),
        (7, "the line is commented out", lines[6]),
        (8, None, None),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("# %ECSV 1.0\n# unit: mmag\n" + CLEAN, "does not keep to its format"),
        (BODY + HEADER + BODY, "Row 1 holds data but lies above"),
        (CLEAN + "star,telescope,mjd,err,mag\n" + BODY, "Line 4 begins a table with other columns"),
        ("star,mjd,mag,mag,err\na,6e4,1,2,3\n", "More than one column could be the magnitude"),
        ('<?xml version="1.0"?><VOTABLE>', "XML"),
        (bytes(range(256)) * 9, "neither text nor"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cannot be read"),
        (b"PAR1" + bytes(20), "cannot be read"),
        (b"PK\x03\x04" + bytes(20), "not a workbook"),
        (b"\x80\x04\x95", r"never opened.*pandas\.read_pickle"),
        ("x" * (streams.LONGEST_LINE + 2**20), "longer than the limit"),
        ("star,mjd,mag,err" + ",x" * 50_000, "limit is 50,000"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_refusal_names_the_file_and_the_cause(saved, content, message):
    with pytest.raises(PyticsError, match=message) as refusal:
        read(saved(content))
    assert "table [1].csv" in str(refusal.value)


def test_a_file_that_expands_without_end_is_refused(saved, monkeypatch):
    monkeypatch.setattr(streams, "_ALWAYS_UNPACKED", 1_000_000)
    with pytest.raises(PyticsError, match="expands more than 200 times"):
        read(saved(gzip.compress((HEADER + BODY * 50_000).encode())))


def test_line_numbers_and_options_carry_across_batches(saved, monkeypatch):
    monkeypatch.setattr(text, "text_blocks", lambda *a, size=0: streams.text_blocks(*a, size=200))
    lines = [f"s{n},{'t' if n < 90 else 'u'},60000.5,14.5,0.1\n" for n in range(100)]
    [source] = expand(saved(HEADER + "".join(lines)))
    parts = list(Reader(ReadOptions()).batches(source))
    assert len(parts) > 5
    assert all(part.schema == SCHEMA for part in parts)
    assert pl.concat(parts).select("row", "star").rows() == [(n + 2, f"s{n}") for n in range(100)]
    with pytest.raises(PyticsError, match="the table has several"):
        list(Reader(ReadOptions(telescope="mine")).batches(source))


NAMES = st.text("abc019 ,;|'\"é", min_size=1, max_size=8).filter(
    lambda s: s[0] + s[-1] == (s[0] + s[-1]).strip(' "')
)
ROWS = st.tuples(NAMES, st.floats(5e4, 7e4), st.floats(-30, 30), st.floats(1e-6, 9))


@given(
    rows=st.lists(ROWS, min_size=1, max_size=8, unique_by=lambda row: row[:2]),
    separator=st.sampled_from(",;\t| "),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_a_csv_writer_wrote_is_read_exactly(saved, rows, separator, quoting, ending, encoding):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerows([("star", "mjd", "mag", "err"), *rows])
    found = read(saved(stream.getvalue().encode(encoding)))
    assert found.select("star", "epoch", "mag", "err").rows() == rows


CELLS = st.sampled_from(
    ["a", "60000.5", "14.2", "0.1", "", "nan", "-1", "99", "1e999", ">3", "x y"]
)


@given(st.lists(st.lists(CELLS, max_size=6), max_size=12))
def test_every_line_is_usable_or_has_a_reason(saved, lines):
    lines = [["b", "t", "60000.5", "14.2", "0.1"]] * 30 + [["c", *cells] for cells in lines]
    rows = load(saved(HEADER + "\n".join(",".join(cells) for cells in lines)), ReadOptions())
    good = rows.filter(pl.col("problem").is_null())
    assert rows["row"].to_list() == list(range(2, len(lines) + 2))
    assert (rows["problem"].is_null() == rows["raw"].is_null()).all()
    assert good.select("epoch", "mag", "err").to_numpy().min() > -80
    assert good["err"].is_between(0, 9.9, closed="none").all()
