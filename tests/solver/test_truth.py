"""Simulations, whose truth must come back."""

import polars as pl
import pytest
from support import against_truth, campaign

import pytics_sql as pt
from pytics_sql._simulate import BLURRED_TELESCOPE, Scenario, simulate

LARGE = {"stars": 100, "images": 500}


@pytest.fixture(scope="module")
def result():
    return pt.calibrate(campaign(**LARGE).photometry, "AGN")


def test_a_seed_fixes_the_simulation():
    one, same, other = (simulate(Scenario(seed, images=20)).photometry for seed in (1, 1, 2))
    assert one.equals(same)
    assert not one.equals(other)


def test_the_true_offsets_come_back(result):
    miss = pl.col("epoch_offset") + pl.col("telescope_offset") - pl.col("true_offset")
    points = against_truth(result.lightcurves, campaign(**LARGE)).filter(~pl.col("blurred"))
    assert points["true_offset"].std() > 0.2
    assert points.select(miss.std()).item() < 0.002


def test_the_pulls_of_the_stars_are_a_unit_gaussian(result):
    pull = result.residuals["pull"]
    assert pull.mean() == pytest.approx(0, abs=0.02)
    assert pull.std() == pytest.approx(1, abs=0.03)
    assert (pull.abs() < 1).mean() == pytest.approx(0.683, abs=0.02)
    assert (pull.abs() > 3).mean() < 0.006


def test_bad_focus_raises_the_sigma_of_the_image_and_not_of_the_telescope(result):
    images = result.epochs.join(campaign(**LARGE).images, ["telescope", "epoch"])
    blurred = images.filter("blurred")
    assert blurred.height >= 5
    assert blurred["sigma"].to_list() == pytest.approx(blurred["true_sigma"].to_list(), rel=0.25)
    assert images["is_bad"].equals(images["blurred"])
    assert result.telescopes.filter(telescope=BLURRED_TELESCOPE)["sigma"].item() < 0.003


def test_variable_stars_get_their_own_sigma(result):
    stars = result.stars.join(campaign(**LARGE).stars, "star").filter("variable")
    assert stars["sigma"].to_list() == pytest.approx(stars["true_sigma"].to_list(), rel=0.15)


@pytest.mark.parametrize("stars", [6, 10, 30, 100])
def test_pooled_error_bars_hold_and_cost_no_precision(stars):
    def misses(noise):
        for seed in range(3):
            truth = campaign(seed=seed, stars=stars, images=800)
            yield against_truth(
                pt.calibrate(truth.photometry, "AGN", noise=noise).lightcurves, truth
            )

    pooled, paper = list(misses("pooled")), list(misses("paper"))
    for points in pooled:
        pull = points["miss"] / points["err"]
        assert 0.85 <= pull.std() <= 1.15
        assert (pull.abs() > 4).mean() <= 0.005
    assert pl.concat(pooled)["miss"].std() <= pl.concat(paper)["miss"].std()
