"""Agreement with the authors' code, PyTICS."""

import polars as pl
import pytest
from support import REFERENCE, quietly

import pytics_sql as pt

TARGETS = {"campaign": "AGN", "af_vel": "AF_Vel", "ey_uma": "19", "wolf_1069": "T1"}


def expected(name, table):
    text = {"star": pl.String} if table == "stars" else None
    return pl.read_csv(REFERENCE / f"{name}.{table}.csv", schema_overrides=text)


@pytest.mark.parametrize("name", TARGETS)
def test_the_lightcurve_and_its_errors_agree(name, request):
    if name == "campaign":
        source = REFERENCE / "campaign.parquet"
    else:
        source = request.getfixturevalue("real") / name / "photometry.csv"
    with quietly():
        result = pt.calibrate(source, TARGETS[name])
    assert result.converged
    assert set(result.stars.filter("in_ensemble")["star"]) == set(expected(name, "stars")["star"])

    ours = result.lightcurves.sort("epoch")
    theirs = expected(name, "lightcurve").sort("epoch")
    assert ours["epoch"].to_list() == pytest.approx(theirs["epoch"].to_list(), abs=1e-5)
    difference = ours["mag"] - theirs["mag"]
    distance = (difference - difference.median()).abs()
    assert (distance <= 0.25 * theirs["epoch_offset_err"]).mean() >= 0.97
    assert (distance <= 0.5 * theirs["err"]).all()
    assert ((ours["err"] / theirs["err"] - 1).abs() <= 0.1).mean() >= 0.97
