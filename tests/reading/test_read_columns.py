"""Which columns are taken, and how times and fluxes become MJD and magnitudes."""

import logging
from datetime import datetime
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytics_sql._base.errors import PyticsError, PyticsWarning
from pytics_sql._reading import ReadOptions, load, read, read_catalogue

STAR = {"star": ["a"], "mag": [14.0], "err": [0.01]}
TIMED = {"star": ["a"], "mjd": [60000.0]}


@pytest.mark.parametrize(
    "header",
    [
        "id_apass MJD mag_aper err_aper Filter telid",
        "Name Time Magnitude Uncertainty Band Observatory",
        "source_id obsmjd inst_mag inst_mag_err passband site",
        "oid hjd mag magerr filtercode TELESCOP",
        "StarID mjd_mid m e_mag filt tel",
    ],
)
def test_usual_names(header):
    cells = ["a", 2460000.5, 14.0, 0.01, "g", "t"]
    rows = read(pl.DataFrame([cells], schema=header.split(), orient="row"))
    assert rows.drop("time_scale", strict=False).rows() == [
        ("a", "t", 60000.0, 14.0, 0.01, "default", "g", None)
    ]


def test_the_columns_taken_are_reported(caplog):
    with caplog.at_level(logging.INFO, "pytics_sql"):
        read(STAR | {"JD": [2460000.5], "x": [1]})
    assert caplog.messages == ["<table>: columns star, epoch=JD, mag, err; not used: 'x'"]


def test_where_two_columns_could_serve_the_user_is_asked():
    table = TIMED | {"mag": [14.0], "Error": [0.1], "mag_err": [0.2]}
    with pytest.raises(PyticsError, match=r"'Error', 'mag_err'\. Choose one with --column err="):
        read(table)
    assert read(table, columns={"err": "MAG_ERR"})["err"].item() == 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"as the time among 'star', 'mag', 'err', 'when'.*--column epoch=NAME"),
        ({"columns": {"epoch": "whn"}}, "Did you mean 'when'"),
        ({"columns": {"epoc": "when"}}, "Did you mean 'epoch'"),
        ({"band": " "}, "--band is empty"),
    ],
)
def test_a_missing_or_mistyped_name_gets_a_message(options, message):
    with pytest.raises(PyticsError, match=message):
        read(STAR | {"when": [60000.0]}, **options)


def test_an_object_column_that_names_fields_is_not_ignored():
    table = pl.DataFrame({"star": [1, 2, 1], "mjd": [6e4, 6e4, 7e4], "mag": 14, "err": 1})
    assert read(table.with_columns(object=pl.Series(list("aba")))).height == 3
    fields = table.with_columns(object=pl.Series(list("aab")))
    with pytest.raises(PyticsError, match="--column field=object"):
        read(fields)
    assert read(fields, columns={"field": "object"})["field"].to_list() == list("aab")


def test_an_option_renames_one_value_but_does_not_merge_several():
    table = pl.DataFrame({"star": ["a", "b"], "mjd": 6e4, "mag": 14, "err": 1, "band": ["g", "r"]})
    assert read(table.head(1), band="gp", field="F").select("band", "field").row(0) == ("gp", "F")
    with pytest.raises(PyticsError, match="--band 'gp' was given, but the table has several"):
        read(table, band="gp")
    assert read(table, band="gp", columns={"band": ""})["band"].to_list() == ["gp", "gp"]


@pytest.mark.parametrize(
    "time",
    [
        {"mjd": [60000.25]},
        {"time": [2460000.75]},
        {"J.D.-2400000": [60000.75]},
        {"RJD": [60000.75]},
        {"HJD - 2,450,000": [10000.75]},
        {"BJD_TDB-2457000": [3000.75]},
        {"time (JD-2400000.5)": [60000.25]},
        {"BTJD": [3000.75]},
        {"MJD-50000": [10000.25]},
        {"epoch": [2000.0], "mjd": [60000.25]},
        {"date-obs": ["2023-02-25T06:00:00.000"]},
        {"date": ["2023-02-25 07:00+01:00"]},
        {"date": ["2023/02/25"], "UT": ["6:00:00"]},
        {"timestamp": pl.Series([datetime(2023, 2, 25, 6)])},
        {"timestamp": pl.Series([datetime(2023, 2, 25, 7)]).dt.replace_time_zone("CET")},
    ],
    ids=lambda time: "+".join(time),
)
def test_times_end_as_mjd(time):
    assert read(STAR | time)["epoch"].item() == 60000.25


@pytest.mark.parametrize(
    ("time", "epoch", "message"),
    [({"JD": [60000.75]}, 60000.25, "read as JD - 2400000"), ({"HJD": [8472.3]}, 8472.3, "kept")],
)
def test_a_time_of_unstated_origin_gets_a_warning(time, epoch, message):
    with pytest.warns(PyticsWarning, match=message):
        assert read(STAR | time)["epoch"].item() == epoch


@given(st.lists(st.decimals(40000, 70000, places=8), min_size=1, max_size=50))
def test_the_same_decimal_time_is_the_same_float_in_jd_and_mjd(times):
    for name, origin in [("JD", "2400000.5"), ("JD-2400000", "0.5")]:
        cells = [str(time + Decimal(origin)) for time in times]
        rows = read(pl.DataFrame({"star": "a", name: cells, "mag": 1, "err": 1}))
        assert rows["epoch"].to_list() == [float(time) for time in times]


def test_flux_and_exposure_time_give_a_magnitude():
    table = {
        "star": list("abc"),
        "mjd": 6e4,
        "flux": [1e3, -1, 1e3],
        "error": 10,
        "exptime": [10, 10, 0],
    }
    rows = read(pl.DataFrame(table))
    assert rows.select("mag", "err").row(0) == pytest.approx((-5, 0.010857362))
    assert rows["problem"].to_list()[1:] == [
        "the flux is zero or negative",
        "the exposure time is zero or negative",
    ]


def test_an_error_that_could_be_of_flux_or_magnitude_is_asked_about():
    table = STAR | TIMED | {"flux": [100.0]}
    with pytest.raises(PyticsError, match="--column mag=mag or --column flux=flux"):
        read(table)
    assert read(table, columns={"flux": "flux"})["mag"].item() == -5
    assert read(table | {"flux_err": [1.0]})["mag"].item() == 14


def test_what_read_returns_can_be_loaded_again():
    table = {"star": list("aabc"), "mjd": 6e4, "mag": [1, 1, 99, 2], "err": 0.1, "airmass": 1.5}
    first = read(pl.DataFrame(table))
    assert first["problem"].count() == 2
    assert read(first).equals(first)
    assert load(first, ReadOptions())["raw"].count() == 2


def test_a_catalogue_needs_no_errors_and_no_field(tmp_path):
    (tmp_path / "c.csv").write_text("ID;Filter;Mag\n007;g;14,5\n7;g;99\n8;g;1\n8;g;2\n")
    rows = read_catalogue(tmp_path / "c.csv", ReadOptions())
    assert rows.columns == ["field", "star", "band", "mag", "err", "ra", "dec", "problem"]
    assert rows.row(0) == (None, "007", "g", 14.5, None, None, None, None)
    assert rows["problem"].str.extract("(placeholder|conflict)").to_list()[1:] == [
        "placeholder",
        *["conflict"] * 2,
    ]


def test_a_wide_catalogue_is_read_a_band_at_a_time():
    table = {"name": ["a", "b"], "gmag": [14.5, 15.0], "e_gmag": [0.02, 0.0], "rmag": [1.0, 2.0]}
    options = ReadOptions(field="F", band="gp", columns={"mag": "gmag", "err": "e_gmag"})
    assert read_catalogue(table, options).drop("ra", "dec").rows() == [
        ("F", "a", "gp", 14.5, 0.02, None),
        ("F", "b", "gp", 15.0, None, None),
    ]
