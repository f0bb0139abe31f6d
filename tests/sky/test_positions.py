import numpy as np
import polars as pl
import pytest
from astropy.coordinates import SkyCoord

import pytics_sql as pt
from pytics_sql._sky import Position, cross_match, middle, parse_position, separation
from pytics_sql._sky.positions import Plane

PDS_110 = (80.879208, -1.073250)
AWKWARD = [Position(150, -30), Position(0, 10), Position(40, 90), Position(300, -89.99)]


@pytest.mark.parametrize(
    "given",
    [
        "05:23:31.01 -01:04:23.7",
        "05:23:31.01,-01:04:23.7",
        "05 23 31.01 \u221201 04 23.7",
        "05 23 31.01 - 01 04 23.7",
        "5h23m31.01s -1d04m23.7s",
        "05h 23m 31.01s, -01° 04' 23.7\"",
        "J052331.01-010423.7",
        "RA=05:23:31.01 Dec=-01:04:23.7",
        "05:23.51683 -01:04.395",
        "80.879208 -1.073250",
        "(80.879208, -1.07325)",
        "80.879208deg -1.07325deg",
        "80d52m45.15s -1d04m23.7s",
        "5.3919472h -1.07325",
        PDS_110,
        ["05:23:31.01", "-01:04:23.7"],
        SkyCoord(*PDS_110, unit="deg").galactic,
    ],
)
def test_spellings_of_a_position(given):
    assert parse_position(given) == pytest.approx(PDS_110, abs=2e-5)


def test_a_declination_just_south_keeps_its_sign():
    assert parse_position("00:00:00 -00:30:00") == (0, -0.5)
    assert str(Position(359.9999999, -0.5)) == "00:00:00.00 -00:30:00.0"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("NGC 3783", "needs a right ascension"),
        ("05:23:31.01", "needs a right ascension"),
        ("", "needs a right ascension"),
        ("nan nan", "needs a right ascension"),
        ("05:23:31 -1.07", "minutes and seconds"),
        ("05:73:31 -01:04:23", "minutes and seconds"),
        ("80:52:45 -01:04:23", "24 hours"),
        ("-1.07 80.88", "24 hours"),
        ("10 120", "declination runs"),
    ],
)
def test_what_is_no_position_is_refused(given, cause):
    with pytest.raises(pt.PyticsError, match=cause):
        parse_position(given)


def scattered(centre, n, seed):
    points = np.random.default_rng(seed).uniform(-60, 60, (n, 2)) @ [1, 1j]
    return pl.DataFrame(dict(zip(("ra", "dec"), Plane(centre).to_sky(points), strict=True)))


@pytest.mark.parametrize("centre", AWKWARD)
def test_cross_match_agrees_with_astropy(centre):
    ours, theirs = scattered(centre, 300, 0), scattered(centre, 400, 1)
    a, b = (SkyCoord(*rows.to_numpy().T, unit="deg") for rows in (ours, theirs))
    apart = a[:, None].separation(b).arcsec
    found = cross_match(ours, theirs, 3.0)
    near = apart.min(axis=1) <= 3
    assert found["index"].is_not_null().to_list() == near.tolist()
    assert found["index"].drop_nulls().to_list() == apart.argmin(axis=1)[near].tolist()
    assert found["separation"].drop_nulls().to_numpy() == pytest.approx(apart.min(axis=1)[near])
    assert separation(ours["ra"], ours["dec"], middle(ours["ra"], ours["dec"])).max() < 100


def test_cross_match_marks_rivals_on_either_side():
    def along(*arcsec):
        return pl.DataFrame({"ra": 10.0, "dec": pl.Series(arcsec, dtype=pl.Float64) / 3600})

    found = cross_match(along(0, 20, 40, 41, 60, None), along(0.1, 1.5, 19, 21.2, 40.4), 2.0)
    assert found["index"].to_list() == [0, 2, 4, 4, None, None]
    assert found["ambiguous"].to_list() == [False, True, True, True, False, False]
    assert cross_match(along(0), along(), 2.0)["index"].to_list() == [None]
