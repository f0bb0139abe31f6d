"""Binary formats, tables in memory, many files, and the layouts of other programs."""

import gzip
import subprocess
import sys
import zipfile
from datetime import datetime

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from astropy import units
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

from pytics_sql._base.errors import PyticsError, PyticsWarning
from pytics_sql._formats.streams import first_bytes
from pytics_sql._reading import Reader, ReadOptions, expand, load, read

FRAME = pl.DataFrame(
    {
        "star": ["007", "5853498713190525697"],
        "telescope": "kb26",
        "epoch": [59336.45029912345, 59337.5],
        "mag": [-11.454, 12.345],
        "err": [1.234e-10, 0.02],
        "band": "g'",
    }
)
ARRAYS = [FRAME[name] for name in ("epoch", "band", "star", "mag", "err", "telescope")]


def astropy_table():
    return Table(FRAME.to_dict(as_series=False))


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_database(path, *names):
    with duckdb.connect(path) as connection:
        for name in names:
            connection.from_arrow(FRAME.to_arrow()).create(name)


def write_packed_fits(path):
    astropy_table().write(path, format="fits")
    path.write_bytes(gzip.compress(path.read_bytes()))


WRITERS = {
    "parquet": FRAME.write_parquet,
    "arrow": FRAME.write_ipc,
    "arrow stream": FRAME.write_ipc_stream,
    "fits": lambda path: astropy_table().write(path, format="fits"),
    "fits.gz": write_packed_fits,
    "ecsv": lambda path: astropy_table().write(path, format="ascii.ecsv"),
    "ipac": lambda path: astropy_table().write(path, format="ascii.ipac"),
    "xlsx": lambda path: write_workbook(path, notes=[["hi"]], data=[FRAME.columns, *FRAME.rows()]),
    "duckdb": lambda path: write_database(path, "photometry"),
}
IN_MEMORY = {
    "lazy": FRAME.lazy,
    "categorical": lambda: FRAME.cast({pl.String: pl.Categorical}),
    "pandas": lambda: FRAME.to_pandas().assign(unused=[object(), {}]),
    "pandas objects": lambda: (
        FRAME.to_pandas().astype(object).assign(star=["007", 5853498713190525697])
    ),
    "pandas index": lambda: FRAME.to_pandas().set_index(["star", "epoch"]),
    "arrow": FRAME.to_arrow,
    "relation": lambda: duckdb.connect().from_arrow(FRAME.to_arrow()),
    "astropy": astropy_table,
    "six arrays": lambda: [column.to_numpy() for column in ARRAYS],
    "six lists": lambda: tuple(column.to_list() for column in ARRAYS),
    "six series": lambda: [column.to_pandas() for column in ARRAYS],
    "one array of text": lambda: np.array([column.to_list() for column in ARRAYS]),
    "two frames": lambda: [FRAME.head(1), FRAME.tail(1)],
}


@pytest.mark.parametrize("format", WRITERS)
def test_a_file_is_read_exactly_whatever_it_is_called(tmp_path, format):
    WRITERS[format](tmp_path / "table.dat")
    assert read(tmp_path / "table.dat")[FRAME.columns].equals(FRAME)


@pytest.mark.parametrize("kind", IN_MEMORY)
def test_a_table_in_memory_is_read_exactly(kind):
    assert read(IN_MEMORY[kind]())[FRAME.columns].equals(FRAME)


def test_the_seventh_and_eighth_arrays_are_airmass_and_seeing():
    rows = read([*ARRAYS, [1.5, np.nan], [-99, 2.0]])
    assert rows.select("airmass", "seeing").rows() == [(1.5, None), (None, 2.0)]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (42, "not a table"),
        ([], "nothing to read"),
        ([*ARRAYS[:5], ["kb26"]], "differ in length"),
        (FRAME.with_columns(mag=pl.concat_list("mag", "mag")), "one value a row"),
        ("no-such.csv", "There is no file 'no-such.csv'"),
        ("no-such/*.csv", "No file matches"),
    ],
)
def test_what_is_not_a_table_gets_a_message(source, message):
    with pytest.raises(PyticsError, match=message):
        read(source)


@pytest.mark.parametrize("format", [None, "fits", "ascii.ecsv"])
def test_astropy_times_units_and_masks(tmp_path, format):
    source = QTable(
        {
            "star": ["a", "b"],
            "bjd": Time(["2023-02-25T06:00:00"] * 2, scale="tdb"),
            "mag": MaskedColumn([14.0, 15.0], mask=[False, True]),
            "err": [20, 20] * units.mmag,
        }
    )
    if format:
        source.write(source := tmp_path / "table", format=format)
    rows = read(source).select("epoch", "mag", "err")
    assert rows.rows() == [(60000.25, 14.0, 0.02), (60000.25, None, None)]


def test_ecsv_rows_are_line_numbers_even_when_one_is_bad(tmp_path):
    path = tmp_path / "table.ecsv"
    astropy_table().write(path)
    last = len(path.read_text().splitlines())
    assert load(path, ReadOptions())["row"].to_list() == [last - 1, last]
    path.write_text(path.read_text().replace("12.345", ">12"))
    assert load(path, ReadOptions()).drop_nulls("problem")["row"].to_list() == [last]


def test_a_fits_image_or_a_cut_table_gets_a_message(tmp_path):
    fits.writeto(tmp_path / "image.fits", np.zeros((2, 2)))
    with pytest.raises(PyticsError, match="holds no table"):
        read(tmp_path / "image.fits")
    astropy_table().write(path := tmp_path / "cut.fits")
    path.write_bytes(path.read_bytes()[: 2 * 2880 + 60])
    with pytest.raises(PyticsError, match="cut short"):
        read(path)


def test_sheet_rows_keep_their_numbers_below_a_title(tmp_path):
    rows = [[], ["Run 3"], [None, "star", "date", "mag", "err"], []]
    rows.append([None, 12, datetime(2023, 2, 25, 6), "14.5", 0.1])
    found = load(write_workbook(tmp_path / "t.xlsx", data=rows), ReadOptions())
    assert found.select("row", "star", "epoch", "mag").rows() == [(5, "12", 60000.25, 14.5)]


def test_a_gaia_id_stored_as_a_number_in_a_sheet_gets_a_message(tmp_path):
    rows = [["star", "mjd", "mag", "err"], [5853498713190525697, 60000, 14, 0.1]]
    with pytest.raises(PyticsError, match="lost digits"):
        read(write_workbook(tmp_path / "t.xlsx", data=rows))


def test_a_vast_sheet_and_a_plain_zip_are_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(PyticsError, match="reaches to cell XFD1000000"):
        read(tmp_path / "t.xlsx")
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.csv", FRAME.write_csv())
    with pytest.raises(PyticsError, match="Unpack it first"):
        read(tmp_path / "t.zip")


def test_among_several_tables_the_user_chooses(tmp_path):
    write_database(path := tmp_path / "t.duckdb", "one", "two")
    with pytest.raises(PyticsError, match=r"several tables: 'one', 'two'.*--table"):
        read(path)
    with pytest.raises(PyticsError, match="Did you mean 'two'"):
        read(path, table="twoo")
    assert read(path, table="two")[FRAME.columns].equals(FRAME)


def test_no_way_of_reading_an_open_database_drops_its_lock(tmp_path):
    write_database(path := tmp_path / "t.duckdb", "one")
    with duckdb.connect(path):
        assert read(path).height == 2
        assert first_bytes(path) == b""
        code = "import duckdb, sys; duckdb.connect(sys.argv[1])"
        other = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert "IOException" in other.stderr


def test_hive_partitions_become_text_columns(tmp_path):
    for field in ("007", "O%27Neil%201"):
        (folder := tmp_path / f"field={field}" / "band=r").mkdir(parents=True)
        FRAME.drop("band").head(1).write_parquet(folder / "0.parquet")
    for other in ("_SUCCESS", "README.txt", ".partial.parquet"):
        (tmp_path / other).write_text("not a table")
    for source in (tmp_path, tmp_path / "**" / "*.parquet"):
        assert read(source).select("field", "band").rows() == [("007", "r"), ("O'Neil 1", "r")]


def test_a_file_without_rows_does_not_stop_the_others(tmp_path):
    FRAME.clear().write_parquet(path := tmp_path / "cloudy.parquet")
    reader = Reader(ReadOptions())
    assert not list(reader.batches(expand(path)[0]))
    with pytest.warns(PyticsWarning, match="no rows"):
        reader.finish()
    assert read([path, FRAME]).height == 2


def test_a_csv_loads_no_heavy_library(tmp_path):
    FRAME.write_csv(path := tmp_path / "t.csv")
    code = (
        "import sys; from pytics_sql._reading import read; read(sys.argv[1]); "
        "print({'astropy', 'pandas', 'fastexcel'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).strip() == "set()"


def test_a_pytics_table_with_index_columns(tmp_path):
    names = ["Unnamed: 0", "id_apass", "Filter", "MJD", "mag_aper", "err_aper", "telid"]
    cells = [[0, 7, "gp", 60000.5, -9.5, 0.01, "1m004"], [1, 8, "gp", 60000.5, -9.5, 99, "1m004"]]
    pd.DataFrame(cells, columns=names).to_csv(tmp_path / "t.csv")
    rows = read(tmp_path / "t.csv").select("star", "telescope", "band", "mag")
    assert rows.rows() == [("7", "1m004", "gp", -9.5), ("8", "1m004", "gp", None)]


def test_an_archive_table_marks_its_target_and_has_unidentified_stars(tmp_path):
    (tmp_path / "t.csv").write_text(
        "MJD,Filter,star_id,is_agn,mag_inst,magerr,telid,camera,airmass,seeing\n"
        "60000.5,gp,5853498713190525697,True,-9.5,0.01,1m004,fa03,1.2,2.1\n"
        "60000.5,gp,5853498713190525696,False,-8.5,0.01,1m004,fa03,1.2,2.1\n"
        "60000.5,gp,-1,False,-7.5,0.01,1m004,fa03,1.2,2.1\n"
    )
    assert read(tmp_path / "t.csv").select("star", "is_target", "mag").rows() == [
        ("5853498713190525697", True, -9.5),
        ("5853498713190525696", False, -8.5),
        (None, False, None),
    ]


def test_an_astroimagej_table_named_xls_without_exposure_times(tmp_path):
    (tmp_path / "t.xls").write_text(
        " \tLabel\tJ.D.-2400000\tJD_UTC\trel_flux_T1\tSource-Sky_T1\tSource_Error_T1"
        "\tSource-Sky_C2\tSource_Error_C2\n"
        "1\ta.fits\t60000.75\t2460000.75\t0.1\t100\t1\t10000\t1\n"
        "2\tb.fits\t60001.75\t2460001.75\t0.1\t-5\t1\t10\t1\n"
    )
    assert read(tmp_path / "t.xls").select("star", "frame", "epoch", "mag").rows() == [
        ("T1", "a.fits", 60000.25, -5.0),
        ("C2", "a.fits", 60000.25, -10.0),
        ("T1", "b.fits", 60001.25, None),
        ("C2", "b.fits", 60001.25, -2.5),
    ]


def test_stellarphot_has_the_band_in_a_column_name():
    table = pl.DataFrame({"star_id": 1, "mjd": 6e4, "mag_inst_R": [1.0, 2.0], "mag_error": 0.1})
    assert read(table.head(1)).select("band", "mag").rows() == [("R", 1.0)]
    both = table.with_columns(mag_inst_V=pl.Series([3.0, 4.0]), filter=pl.Series(["R", "V"]))
    assert read(both).select("band", "mag").rows() == [("R", 1.0), ("V", 4.0)]


@pytest.mark.parametrize(
    "original", ["ey_uma/2014-12-29-ey-uma-9.fits", "wolf_1069/Wolf1069_TJO_R.xlsx"]
)
def test_a_real_original_matches_its_rearranged_csv(real, original):
    ours, theirs = read(real / original), read((real / original).with_name("photometry.csv"))
    pairs = ours.join(theirs, on=["star", "frame"], validate="1:1")
    assert pairs.height == ours.height == theirs.height
    assert pairs["mag"].is_null().equals(pairs["mag_right"].is_null())
    difference = (pairs["mag"] - pairs["mag_right"]).drop_nulls()
    assert np.ptp(difference.to_numpy()) < 1.1e-5  # The CSV has five decimals.
    assert (pairs["err"] - pairs["err_right"]).abs().max() < 1e-6
