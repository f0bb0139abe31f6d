"""The paper's equations, in SQL over the stored solution."""

import re

import numpy as np
import pytest
from support import ROOT, campaign

import pytics_sql as pt


@pytest.fixture(scope="module")
def result():
    rows = campaign(stars=12, images=60, telescopes=3, star_sigma=0.01).photometry
    return pt.calibrate(rows, "AGN", tolerance=1e-8)


def test_the_manuals_half_step_returns_the_stored_stars(result):
    (query,) = re.findall(r"(?s)```sql\n(.*?)```", (ROOT / "docs" / "method.md").read_text())
    found = result.sql(query).join(result.stars, "star", suffix="_stored")
    assert found.height == result.stars.filter("in_ensemble")["sigma"].gt(0).sum() > 6
    for name in ("mean_mag", "mean_mag_err", "sigma"):
        assert found[name].to_list() == pytest.approx(found[f"{name}_stored"].to_list(), abs=1e-9)


def test_goodness_and_badness_of_fit(result):
    rows = result.sql("from residuals join photometry using (star, telescope, epoch)")
    goodness = rows["g_star"] + rows["g_epoch"] + rows["g_telescope"]
    assert list(1 - goodness) == pytest.approx(list((rows["err_raw"] / rows["err_total"]) ** 2))
    density = np.exp(-0.5 * rows["pull"] ** 2) / np.sqrt(2 * np.pi) / rows["err_total"]
    assert rows["bof"].sum() == pytest.approx(-2 * np.log(density).sum())
