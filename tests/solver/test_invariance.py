"""What must not change a lightcurve."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import small

from pytics_sql._base.settings import Settings
from pytics_sql._solver.residuals import residuals
from pytics_sql._solver.solve import Task, solve

pytestmark = pytest.mark.parametrize("noise", ["paper", "pooled", "adaptive"])
seeds, constants = st.integers(0, 1000), st.floats(-3, 3)
few = settings(max_examples=4)


def task(rows, noise, target="AGN"):
    return Task(rows.with_columns(frame=pl.lit(None, pl.String)), (target,), Settings(noise=noise))


def solved(rows, noise):
    return solve(task(rows, noise))


def assert_same_up_to_a_constant(noise, rows, changed, target="AGN"):
    tasks = task(rows, noise), task(changed, noise, target)
    one, two = (residuals(each, solve(each)).filter("is_target") for each in tasks)
    assert np.ptp((one["mag"] - two["mag"]).to_numpy()) < 1e-6
    assert two["err"].to_list() == pytest.approx(one["err"].to_list(), abs=1e-6)


def raised(rows, where, constant):
    return rows.with_columns(pl.col("mag") + constant * where)


@few
@given(seed=seeds)
def test_row_order_to_the_last_bit(noise, seed):
    rows = small(seed=seed)
    one, two = (
        solved(each, noise) for each in (rows, rows.sample(fraction=1, shuffle=True, seed=seed))
    )
    assert one.epochs.equals(two.epochs)
    assert one.stars.equals(two.stars)


def test_a_second_run_to_the_last_bit(noise):
    """With enough rows for Polars to share them among threads."""
    rows = small(stars=20, images=600, telescopes=3)
    one, two = solved(rows, noise), solved(rows, noise)
    assert one.epochs.equals(two.epochs)
    assert one.stars.equals(two.stars)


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
    one, two = (solved(each, noise) for each in (rows, changed))
    assert one.epochs.equals(two.epochs)
    assert one.telescopes.equals(two.telescopes)
