import numpy as np
import pytest
from support import quietly

import pytics_sql as pt
from pytics_sql._simulate.frames import Survey, catalogues

AT = (150, -30)
NOISE = {"AUTO": 0.02, "APER1": 0.05, "APER2": 0.0}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The second aperture is the steadiest. Each one's magnitudes are 10 apart from the last's."""
    folder, rng = tmp_path_factory.mktemp("apertures"), np.random.default_rng(0)
    for n, table in enumerate(catalogues(Survey(stars=15, images=9, cosmic_rays=0))):
        columns = {}
        for k, (name, noise) in enumerate(NOISE.items()):
            columns[f"MAG_{name}"] = table["mag"] + 20 + 10 * k + rng.normal(0, noise, table.height)
            columns[f"MAGERR_{name}"] = table["err"]
        table.select("telescope", "epoch", "ra", "dec", **columns).write_csv(folder / f"{n}.csv")
    return sorted(folder.iterdir())


def in_use(warehouse):
    tens = warehouse.sql("select distinct (mag - 8) // 10 from measurements").to_series()
    return [list(NOISE)[k] for k in sorted({int(k) for k in tens})]


def test_auto_takes_the_steadiest_and_later_nights_keep_it(warehouse, files):
    warehouse.ingest(files[:7], target_at=AT, aperture="auto")
    evidence = warehouse.sql("from apertures order by scatter")
    assert evidence.select("aperture", "chosen").rows() == [
        ("aper2", True),
        ("kron", False),
        ("aper1", False),
    ]
    warehouse.ingest(files[7])
    warehouse.ingest(files[8], aperture="auto")
    assert in_use(warehouse) == ["APER2"]
    assert warehouse.sql("from apertures order by scatter").equals(evidence)


def test_apertures_never_mix_unsaid(warehouse, files):
    with pytest.warns(pt.PyticsWarning, match="varies with the seeing"):
        warehouse.ingest(files[:2], target_at=AT)
    for source, replace in ((files[2], False), (files[:2], False), (files[0], True)):
        with pytest.raises(pt.PyticsError, match="aper1 and kron would mix"):
            warehouse.ingest(source, aperture="aper1", replace=replace)
    assert in_use(warehouse) == ["AUTO"]

    with quietly():
        warehouse.ingest(files[:2], aperture="aper1", replace=True)
    assert in_use(warehouse) == ["APER1"]
    with pytest.warns(pt.PyticsWarning, match="would mix"):
        warehouse.remove(file="4")


def test_auto_says_when_images_are_too_few(warehouse, files):
    with pytest.warns(pt.PyticsWarning, match="untried|seeing") as caught:
        warehouse.ingest(files[:2], target_at=AT, aperture="auto")
    assert "untried" in str(caught[0].message)
    with quietly():
        warehouse.ingest(files, aperture="auto", replace=True)
    assert in_use(warehouse) == ["APER2"]
