"""Wide tables, other programs' files, and survey catalogues as they are downloaded."""

import io

import numpy as np
import openpyxl
import polars as pl
import pytest
from astropy.table import Table

from pytics_sql._base.errors import PyticsError, PyticsWarning
from pytics_sql._reading import ReadOptions, load, read, read_catalogue

LONG = pl.DataFrame(
    {"star": ["AGN", "1", "11", "AGN"], "mjd": [6e4, 6e4, 6e4, 7e4], "mag": [1.0, 2, 3, 4]}
).with_columns(err=pl.col("mag") / 8)


def measured(rows):
    return rows.select("star", "epoch", "mag", "err").rows()


def wide(mag, err):
    parts = (
        LONG.pivot("star", index="mjd", values=role).rename(
            {star: template.format(star=star) for star in LONG["star"]}
        )
        for role, template in (("mag", mag), ("err", err))
    )
    return pl.concat(parts, how="align")


def astroimagej(*apertures, **columns):
    table = {"J.D.-2400000": [60000.5, 60001.5, 60002.5]}
    for name in apertures:
        table |= {f"Source-Sky_{name}": [100.0] * 3, f"Source_Error_{name}": [1.0] * 3}
    return table | columns


@pytest.mark.parametrize(
    ("mag", "err"),
    [
        ("mag_{star}", "err_{star}"),
        ("mag_{star}", "mag_err_{star}"),
        ("mag{star}", "mag{star}_err"),
        ("{star} mag", "{star} sigma"),
        ("{star}", "{star}_err"),
        ("{star}", "e_{star}"),
    ],
)
def test_a_wide_table(mag, err):
    assert measured(read(wide(mag, err), columns={"mag": mag, "err": err})) == LONG.rows()
    if not err.startswith("e_"):
        assert measured(read(wide(mag, err), columns={"mag": mag})) == LONG.rows()


@pytest.mark.parametrize(
    ("table", "option"),
    [
        (wide("V_{star}", "dV_{star}"), "mag=mag_{star}"),
        (wide("{star}_mag", "{star}_err"), "mag={star}_mag"),
        (LONG.drop("star"), "--name-pattern"),
        (LONG.drop("mjd"), "--log"),
        (
            LONG.rename({"mag": "mag_psf", "err": "magerr_psf"}).with_columns(
                mag_ap=1, magerr_ap=1
            ),
            "--aperture",
        ),
    ],
)
def test_a_refusal_names_the_option(table, option):
    with pytest.raises(PyticsError) as refusal:
        read(table)
    assert option in str(refusal.value)


def test_a_votable_and_a_one_row_ipac_table(tmp_path):
    table = Table(LONG.to_dict(as_series=False))
    for form in ("tabledata", "binary2"):
        table.write(path := tmp_path / form, format="votable", tabledata_format=form)
        assert measured(read(path)) == LONG.rows()
    path.write_text(path.read_text().replace("<STREAM", '<STREAM href="rows.bin"'))
    with pytest.raises(PyticsError, match="refers to data elsewhere"):
        read(path)
    table[:1].write(path := tmp_path / "one.tbl", format="ascii.ipac")
    assert measured(read(path)) == LONG.rows()[:1]


def test_a_stray_cell_is_named_and_left_out(tmp_path):
    book = openpyxl.Workbook()
    for row in (LONG.columns, *LONG.rows()):
        book.active.append(row)
    book.active["Z900000"] = "note"
    book.save(tmp_path / "t.xlsx")
    with pytest.warns(PyticsWarning, match="not read: 'Z900000'"):
        assert measured(read(tmp_path / "t.xlsx")) == LONG.rows()


def test_astroimagej_s_fits_table_has_its_labels_as_bytes(tmp_path):
    labels = np.array([list(name) for name in (b"a.fit\0", b"b.fit\0", b"c1.fit")], np.uint8)
    Table(astroimagej("T1", Label=labels)).write(tmp_path / "t.fits")
    assert read(tmp_path / "t.fits")["frame"].to_list() == ["a.fit", "b.fit", "c1.fit"]


def test_astroimagej_s_apertures_are_labels_where_they_have_positions():
    table = astroimagej(
        "T1", "C2", RA_T1=[5.5] * 3, RA_C2=[5.6] * 3, DEC_T1=[1] * 3, DEC_C2=[2] * 3
    )
    rows = load(table, ReadOptions()).select("star", "label", "ra", "problem")
    assert rows.rows()[:2] == [(None, "T1", 82.5, None), (None, "C2", 84, None)]
    assert read(table)["star"].to_list()[:2] == ["T1", "C2"]
    unsolved = table | {"DEC_T1": [np.nan] * 3, "DEC_C2": [0] * 3}
    pointed = astroimagej("T1", RA=[5.5, 5.6, 5.7], DEC=[1] * 3)
    assert load([unsolved, pointed], ReadOptions())["star"].null_count() == 0


@pytest.mark.parametrize("columns", [{}, {"flag": "Saturated"}])
def test_astroimagej_s_saturation_is_that_of_each_aperture(columns):
    peaks = {"Peak_T1": [2e4, 3e4, 61e3], "Peak_C2": [5e4, 6e4, 65e3], "Saturated": [0, 6e4, 65e3]}
    rows = read(astroimagej("T1", "C2", **peaks), columns=columns)
    assert rows["mag"].is_null().to_list() == [False, False, False, True, True, True]


@pytest.mark.parametrize(
    ("mark", "names", "form", "date"),
    [
        (
            ",",
            "#NAME,DATE,MAG,MERR,FILT,TRANS,MTYPE,CNAME,CMAG,KNAME,KMAG,AMASS,GROUP,CHART,NOTES\n",
            "JD",
            "2460005.75",
        ),
        ("!", "", "HJD", "2460005.75"),
        (";", "", "EXCEL", "03/02/2023 6:00:00 a.m."),
    ],
)
def test_an_aavso_report(tmp_path, mark, names, form, date):
    rest = "NO,STD,105,-9.1,110,-8.6,1.5,na,X123,thin cloud\n"
    rows = f"3C 273,{date},12.8,0.01,v,{rest}#OBSCODE=XYZ\n3C 273,{date},<14.1,na,B,{rest}"
    head = f"#TYPE=Extended\n#OBSCODE=ABC\n#SOFTWARE=x 1.0\n#DELIM={mark}\n#DATE={form}\n{names}"
    (tmp_path / "t.txt").write_text(head + rows.replace(",", mark))
    found = load(tmp_path / "t.txt", ReadOptions())
    assert found.select("star", "telescope", "band", "epoch", "mag", "airmass").rows() == [
        ("3C 273", "ABC", "V", 60005.25, 12.8, 1.5),
        ("3C 273", "XYZ", "B", 60005.25, None, 1.5),
    ]
    assert found["time_scale"][0] == ("HJD" if form == "HJD" else None)


SURVEYS = {
    "APASS at VizieR": (
        "#INFO\tx=1\n#Column\tVmag\t(F6.3)\tJohnson V magnitude\n\n"
        "recno\tRAJ2000\tDEJ2000\te_RAJ2000\tField\tB-V\tVmag\te_Vmag\tg'mag\te_g'mag\ti'mag\n"
        " \tdeg\tdeg\tarcsec\t \tmag\tmag\tmag\tmag\tmag\tmag\n"
        + "-----\t" * 10
        + "----\n1\t080.5\t-01.5\t0.4\t2011\t0.7\t14.0\t0.1\t15.0\t0.2\t     \n",
        [(None, "V", 14, 0.1), (None, "g", 15, 0.2)],
    ),
    "APASS": (
        'radeg,raerr("),decdeg,decerr("),Johnson_V (V),Verr,Vnobs,Sloan_g (SG),SGerr,Sloan_r\n'
        "80.5,0.1,-1.5,0.1,14.0,0.1,3,15.0,0.2,NA\n",
        [(None, "V", 14, 0.1), (None, "g", 15, 0.2)],
    ),
    "Gaia": (
        "solution_id,designation,source_id,ra,ra_error,dec,l,b,phot_g_mean_flux,phot_g_mean_mag,"
        "phot_bp_mean_mag,phot_rp_mean_mag,bp_rp,ag_gspphot\n"
        "1,Gaia DR3 7,7,80.5,0.1,-1.5,200.1,-20.1,1e4,14.0,15.0,13.0,2.0,0.1\n",
        [("7", "G", 14, None), ("7", "BP", 15, None), ("7", "RP", 13, None)],
    ),
    "Gaia at VizieR, through a spreadsheet": (
        "RA_ICRS,DE_ICRS,Source,FG,e_FG,Gmag,e_Gmag,RPmag,BP-RP,GRVSmag\n"
        "80.5,-1.5,3.22E+18,1e4,9.0,14.0,0.1,13.0,2.0,12.0\n",
        [(None, "G", 14, 0.1), (None, "RP", 13, None)],
    ),
    "Pan-STARRS": (
        "objName,objID,raMean,decMean,ng,gMeanKronMag,gMeanPSFMag,gMeanPSFMagErr,yMeanPSFMag\n"
        "PSO J1,7,80.5,-1.5,9,15.5,15.0,0.2,-999.0\n",
        [("7", "g", 15, 0.2)],
    ),
    "by hand": (
        "name,RA,Dec,B,V,Verr\ns1,05:22:00,-01:30:00,15.0,14.0,0.1\n",
        [("s1", "B", 15, None), ("s1", "V", 14, 0.1)],
    ),
}


@pytest.mark.parametrize("survey", SURVEYS)
def test_a_survey_gives_all_its_bands(tmp_path, survey):
    text, expected = SURVEYS[survey]
    (tmp_path / "c.csv").write_text(text)
    rows = read_catalogue(tmp_path / "c.csv", ReadOptions())
    assert rows.select("star", "band", "mag", "err").rows() == expected
    assert rows["field", "ra", "dec", "problem"].unique().rows() == [(None, 80.5, -1.5, None)]


@pytest.mark.parametrize("format", ["fits", "votable"])
def test_a_survey_in_a_binary_format_and_one_band_of_it(tmp_path, format):
    text, expected = SURVEYS["Pan-STARRS"]
    Table(pl.read_csv(io.StringIO(text)).to_dict(as_series=False)).write(
        tmp_path / "c", format=format
    )
    assert (
        read_catalogue(tmp_path / "c", ReadOptions())["star", "band", "mag", "err"].rows()
        == expected
    )
    assert read_catalogue(tmp_path / "c", ReadOptions(band="gp"))["band"].to_list() == ["gp"]
