"""Our regression against linmix."""

import sys

import numpy as np
import polars as pl
import pytest
from support import REFERENCE

import pytics_sql as pt
from pytics_sql._colour.regression import Points, fit_lines

POINTS = pl.read_csv(REFERENCE / "linmix_points.csv")
LINMIX = {
    row["case"]: row for row in pl.read_csv(REFERENCE / "linmix_posteriors.csv").rows(named=True)
}


def points(case):
    return [POINTS.filter(case=case)[name].to_numpy() for name in Points._fields]


def assert_agrees(line, case):
    theirs = LINMIX[case]
    ours = {
        "slope": (line.slope, line.slope_err),
        "intercept": (line.intercept, line.intercept_err),
        "y_at_x0": line.at(theirs["x0"]),
    }
    assert line.converged
    for name, (value, err) in ours.items():
        assert value == pytest.approx(theirs[name], abs=0.2 * theirs[f"{name}_err"])
        assert err == pytest.approx(theirs[f"{name}_err"], rel=0.15)
    assert line.scatter == pytest.approx(theirs["scatter"], rel=0.15)


@pytest.mark.parametrize("case", LINMIX)
def test_a_line_agrees_with_linmix(case):
    assert_agrees(pt.fit_line(*points(case)), case)


def test_so_does_each_line_of_a_batch():
    cases = ["thirty_stars", "ninety_two_stars", "eight_stars"]
    for line, case in zip(fit_lines([Points(*points(c)) for c in cases]), cases, strict=True):
        assert_agrees(line, case)


def test_the_seed_fixes_the_result():
    one, same, other = (pt.fit_line(*points("eight_stars"), seed=seed) for seed in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize(
    ("x", "message"),
    [([1, 2, 3], "5 points or more"), ([1] * 6, "same x"), ([1, 2, 3, 4, np.nan], "finite")],
)
def test_points_that_make_no_line_are_refused(x, message):
    with pytest.raises(pt.PyticsError, match=message):
        pt.fit_line(x, x, 0.1, 0.1)


def test_the_real_linmix_can_be_used():
    pytest.importorskip("linmix", reason="linmix is not installed")
    assert_agrees(*fit_lines([Points(*points("thirty_stars"))], "linmix"), "thirty_stars")


def test_without_linmix_the_message_says_where_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "linmix", None)
    with pytest.raises(pt.PyticsError, match="jmeyers314/linmix"):
        fit_lines([Points(*points("thirty_stars"))], "linmix")
