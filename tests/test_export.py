import io
import os
import stat
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

from pytics_sql._base.errors import PyticsError, PyticsWarning
from pytics_sql._base.files import file_names, whole, write_csv
from pytics_sql._export import FORMATS, export

# The sample has a telescope with one point.
pytestmark = pytest.mark.filterwarnings("ignore:PyROA's InterCalibrate fails")


def lightcurve(*, zero_point=True, **columns):
    """Three points, out of time order, with fluxes of 1, 100 and 10 mJy."""
    flux = pl.Series([1.0, 100.0, 10.0] if zero_point else [None] * 3, dtype=pl.Float64)
    points = {
        "field": "default",
        "band": "gp",
        "star": "AGN",
        "telescope": ["1m 010", "kb26", "kb26"],
        "epoch": [60002.5, 60000.12345678, 60001.0],
        "mag": [16.4, 11.4, 13.9],
        "err": [0.01, 0.02, 0.5],
        "flux_mjy": flux,
        "flux_err_mjy": flux / 4,
        "flag": pl.Series([None] * 3, dtype=pl.String),
        "stale": False,
    }
    return pl.DataFrame(points | columns)


def written(points, format, out, **options):
    return {path.name: path.read_text() for path in export(points, format, out, **options)}


FIRST, SECOND, THIRD = "60000.12345678 100.0 25.0\n", "60001.0 10.0 2.5\n", "60002.5 1.0 0.25\n"
ROWS = FIRST + SECOND + THIRD


@pytest.mark.parametrize(
    ("format", "files"),
    [
        ("pyroa", {"AGN_gp.dat": ROWS}),
        ("javelin", {"AGN_gp.dat": ROWS}),
        ("pyccf", {"AGN_gp.dat": ROWS}),
        ("pyroa-intercalibrate", {"AGN_gp_kb26.dat": FIRST + SECOND, "AGN_gp_1m_010.dat": THIRD}),
        ("pypetal", {"AGN_gp.csv": ROWS.replace(" ", ",")}),
        ("pycali", {"AGN_gp_pycali.txt": f"# kb26 2\n{FIRST}{SECOND}# 1m_010 1\n{THIRD}"}),
    ],
)
def test_layout(tmp_path, format, files):
    assert written(lightcurve(), format, tmp_path) == files
    assert {path.name for path in tmp_path.iterdir()} == set(files)


def test_mica2_has_the_bluest_band_first(tmp_path):
    points = pl.concat([lightcurve(), lightcurve(band="up").head(1), lightcurve(band="B").tail(2)])
    expected = f"# 1\n# 1:2:3\n{THIRD}\n{FIRST}{SECOND}\n{ROWS}"
    assert written(points, "mica2", tmp_path) == {"AGN_mica2.txt": expected}


def test_mica2_warns_of_a_single_band(tmp_path):
    with pytest.warns(PyticsWarning, match="needs two"):
        export(lightcurve(), "mica2", tmp_path)


@pytest.mark.parametrize(("format", "read"), [("csv", pl.read_csv), ("parquet", pl.read_parquet)])
def test_tables_keep_every_column_and_the_uncalibrated_points(tmp_path, format, read):
    points = lightcurve(mag=[None, 11.4, 13.9], flux_mjy=[None, 100.0, 10.0])
    [path] = export(points, format, tmp_path)
    table = read(path)
    assert path.name == f"lightcurves.{format}"
    assert table.select(points.columns).rows() == points.sort("epoch").rows()
    assert table["flux_unit"].to_list() == ["mJy", "mJy", None]


def test_ecsv_has_units_and_masks(tmp_path):
    points = lightcurve(star="007", mag=[None, 11.4, 13.9], flux_mjy=[None, 100.0, 10.0])
    table = Table.read(export(points, "ecsv", tmp_path)[0])
    units = [str(table[name].unit) for name in ("epoch", "mag", "err", "flux_mjy")]
    assert units == ["d", "mag", "mag", "mJy"]
    assert table["mag"].tolist() == [11.4, 13.9, None]
    assert table["star"].tolist() == ["007"] * 3
    assert table["epoch"][0] == 60000.12345678


def test_without_a_zero_point_flux_is_relative_to_the_median(tmp_path):
    points = pl.concat([lightcurve(), lightcurve(band="up", zero_point=False)])
    with pytest.warns(PyticsWarning, match="no zero point for 'default/up', so flux is relative"):
        files = written(points, "pyroa", tmp_path)
    _, flux, err = np.loadtxt(io.StringIO(files["AGN_up.dat"])).T
    assert flux == pytest.approx([10, 1, 0.1])
    assert err / flux == pytest.approx(np.array([0.02, 0.5, 0.01]) / 1.0857362)
    assert files["AGN_gp.dat"] == ROWS


def test_clipping_counts_what_it_leaves_out(tmp_path):
    with pytest.warns(PyticsWarning, match=r"Left out 1 point with an error above 0.02 mag"):
        assert written(lightcurve(), "pyroa", tmp_path, max_err=0.02)["AGN_gp.dat"] == FIRST + THIRD


def test_uncalibrated_points_are_counted(tmp_path):
    points = lightcurve(mag=[None, 11.4, None], flux_mjy=[None, 100.0, None])
    with pytest.warns(PyticsWarning, match="Left out 2 points that could not be calibrated"):
        assert written(points, "javelin", tmp_path) == {"AGN_gp.dat": FIRST}


def test_a_stale_result_is_exported_with_a_warning(tmp_path):
    with pytest.warns(PyticsWarning, match="'default/gp' is out of date"):
        assert written(lightcurve(stale=True), "pyroa", tmp_path) == {"AGN_gp.dat": ROWS}


@pytest.mark.parametrize(
    ("points", "format", "max_err", "message"),
    [
        (lightcurve(), "pyrao", None, "Did you mean 'pyroa'"),
        (lightcurve(), "csv", 0.001, "leaves no points"),
        (lightcurve(), "csv", float("nan"), "above zero"),
        (lightcurve().clear(), "csv", None, "no calibrated points"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, points, format, max_err, message):
    with pytest.raises(PyticsError, match=message):
        export(points, format, tmp_path, max_err=max_err)
    assert not list(tmp_path.iterdir())


def test_out_must_be_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(PyticsError, match="Cannot write into the folder"):
        export(lightcurve(), "csv", tmp_path / "file")


@pytest.mark.parametrize("order", [1, -1])
def test_the_two_pyroa_exports_do_not_share_a_folder(tmp_path, order):
    first, second = ["pyroa", "pyroa-intercalibrate"][::order]
    paths = export(lightcurve(), first, tmp_path)
    with pytest.raises(PyticsError, match="Choose another folder"):
        export(lightcurve(), second, tmp_path)
    assert export(lightcurve(), first, tmp_path) == paths


def test_intercalibrate_can_be_exported_again_beside_its_own_output(tmp_path):
    paths = export(lightcurve(), "pyroa-intercalibrate", tmp_path)
    (tmp_path / "AGN_gp.dat").write_text(ROWS)
    assert export(lightcurve(), "pyroa-intercalibrate", tmp_path) == paths


def test_fields_exported_one_by_one_share_a_folder(tmp_path):
    for field, star in [("Mrk 817", "AGN"), ("F9", "AGN"), ("3C273", "3C273")]:
        export(lightcurve(field=field, star=star), "pyroa", tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"Mrk_817_AGN_gp.dat", "F9_AGN_gp.dat", "3C273_gp.dat"}


@pytest.mark.parametrize("format", FORMATS)
def test_awkward_names_lose_no_point_and_stay_in_the_folder(tmp_path, format):
    objects = [("default", "a"), ("default", "a_b"), ("a", "b"), ("a", "a"), ("../x", "O'Neil 1")]
    bands = ["r", "R", "b_r", "g'", "g "]
    points = pl.concat(lightcurve(field=f, star=s, band=b) for f, s in objects for b in bands)
    paths = export(points, format, tmp_path)
    assert sorted(paths) == sorted(tmp_path.iterdir())
    assert len({path.name.lower() for path in paths}) == len(paths)
    texts = [
        pl.read_parquet(p).write_csv() if format == "parquet" else p.read_text() for p in paths
    ]
    assert "".join(texts).count("60000.12345678") == len(objects) * len(bands)


@given(st.sets(st.text("aA_ ./\\é-", max_size=4) | st.text() | st.sampled_from(["NUL", "con.x"])))
def test_file_names_are_safe_distinct_and_independent_of_order(names):
    stems = file_names(names)
    assert stems == file_names(sorted(names, reverse=True))
    assert len({stem.lower() for stem in stems.values()}) == len(names)
    for stem in stems.values():
        assert stem.isascii()
        assert not set(stem) & set(' /\\:*?"<>|')
        assert stem[0] not in ".-"
        assert stem.split(".")[0].lower() not in {"nul", "con"}


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")

    def interrupted():
        with whole(path) as partial:
            partial.write_text("ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.csv", "old")]


def test_a_whole_file_has_ordinary_permissions(tmp_path):
    (tmp_path / "plain").touch()
    [path] = export(lightcurve(), "csv", tmp_path / "new" / "folder")
    assert stat.S_IMODE(path.stat().st_mode) == stat.S_IMODE(os.lstat(tmp_path / "plain").st_mode)


def test_formulas_stay_text_and_numbers_stay_numbers():
    stream = io.StringIO()
    write_csv(pl.DataFrame({"star": ["=1+1", "@x", "-a", "-1", "ok"], "mag": -1.5}), stream)
    assert stream.getvalue() == "star,mag\n'=1+1,-1.5\n'@x,-1.5\n'-a,-1.5\n-1,-1.5\nok,-1.5\n"


def test_a_lone_point_is_pointed_out_for_intercalibrate(tmp_path):
    with pytest.warns(PyticsWarning, match="'AGN_gp_1m_010.dat'. Leave '1m 010' out"):
        export(lightcurve(), "pyroa-intercalibrate", tmp_path)


@pytest.mark.parametrize("bands", [("SU", "SG", "SR", "SI"), ("zg", "zr", "zi"), ("B", "Hbeta")])
def test_mica2_knows_other_spellings(tmp_path, bands):
    points = pl.concat(lightcurve(band=b) for n, b in enumerate(bands) for _ in range(n + 1))
    (text,) = written(points, "mica2", tmp_path).values()
    assert text.splitlines()[1] == "# " + ":".join(str(3 * n + 3) for n in range(len(bands)))


def test_mica2_says_when_the_continuum_is_a_guess(tmp_path):
    with pytest.warns(PyticsWarning, match="takes 'Hbeta' as the continuum"):
        export(pl.concat([lightcurve(band="Hbeta"), lightcurve(band="f5100")]), "mica2", tmp_path)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    assert export(lightcurve(), "csv", Path("~/out")) == [tmp_path / "out" / "lightcurves.csv"]


def test_flagged_points_are_kept_and_outliers_counted(tmp_path):
    points = lightcurve(flag=["outlier", "bad_image", None])
    with pytest.warns(PyticsWarning, match="Kept 1 point with the flag 'outlier'"):
        assert written(points, "pyroa", tmp_path) == {"AGN_gp.dat": ROWS}
