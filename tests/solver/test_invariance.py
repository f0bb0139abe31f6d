"""What must not change a lightcurve."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import small

import pytics_sql as pt

pytestmark = pytest.mark.parametrize("noise", ["paper", "pooled"])
seeds, constants = st.integers(0, 1000), st.floats(-3, 3)
few = settings(max_examples=6)


def assert_same_up_to_a_constant(noise, rows, changed, target="AGN"):
    one = pt.calibrate(rows, "AGN", noise=noise).lightcurves
    two = pt.calibrate(changed, target, noise=noise).lightcurves
    assert np.ptp((one["mag"] - two["mag"]).to_numpy()) < 1e-6
    assert two["err"].to_list() == pytest.approx(one["err"].to_list(), abs=1e-6)


def raised(rows, where, constant):
    return rows.with_columns(pl.col("mag") + constant * where)


@few
@given(seed=seeds)
def test_row_order(noise, seed):
    rows = small(seed=seed)
    assert_same_up_to_a_constant(noise, rows, rows.sample(fraction=1, shuffle=True, seed=seed))


@few
@given(
    seed=seeds, names=st.lists(st.text("az09 '", min_size=1), min_size=9, max_size=9, unique=True)
)
def test_star_names(noise, seed, names):
    rows = small(seed=seed)
    new = dict(zip(rows["star"].unique().sort(), (f"<{name}>" for name in names), strict=True))
    assert_same_up_to_a_constant(
        noise, rows, rows.with_columns(pl.col("star").replace(new)), new["AGN"]
    )


@few
@given(seed=seeds, image=st.integers(0, 29), constant=constants)
def test_a_constant_on_one_image(noise, seed, image, constant):
    rows = small(seed=seed)
    where = pl.col("epoch") == rows["epoch"].unique().sort()[image]
    assert_same_up_to_a_constant(noise, rows, raised(rows, where, constant))


@few
@given(seed=seeds, constant=constants)
def test_a_constant_on_one_telescope(noise, seed, constant):
    rows = small(seed=seed)
    where = pl.col("telescope") == rows["telescope"][0]
    assert_same_up_to_a_constant(noise, rows, raised(rows, where, constant))


@few
@given(seed=seeds, constant=constants)
def test_the_target_never_affects_the_corrections(noise, seed, constant):
    rows, is_target = small(seed=seed), pl.col("star") == "AGN"
    changed = raised(rows, is_target * pl.col("epoch").sin(), constant).with_columns(
        pl.col("err") * (1 + is_target)
    )
    one, two = (pt.calibrate(each, "AGN", noise=noise) for each in (rows, changed))
    assert one.epochs.equals(two.epochs)
    assert one.telescopes.equals(two.telescopes)
