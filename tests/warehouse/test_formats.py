"""Warehouses stored by earlier releases. Their data are simulated, and their files never change."""

import gzip
import signal
from pathlib import Path

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import everything, interrupted, quietly

import pytics_sql as pt
from pytics_sql._store.schema import FORMAT

FORMATS = Path(__file__).parent / "formats"
TABLES = """
select table_name, column_name, data_type
from duckdb_columns semi join duckdb_tables using (table_oid)
"""


@pytest.fixture(params=range(1, FORMAT + 1))
def path(request, path):
    path.write_bytes(gzip.decompress((FORMATS / f"{request.param}.duckdb.gz").read_bytes()))
    return path


@pytest.mark.parametrize("read_only", [True, False])
def test_every_view_keeps_the_columns_and_rows_that_its_release_gave(path, read_only):
    with duckdb.connect(path, read_only=True) as client:
        names = client.sql("select view_name from duckdb_views where schema_name = 'main'").pl()
        released = {name: client.sql(f"from {name}").pl() for name in names.to_series()}
    assert len(released) >= 20
    with pt.Warehouse(path, read_only=read_only) as warehouse:
        for name, rows in released.items():
            assert rows.height, name
            now = warehouse.sql(f"from {name}").select(rows.columns)
            assert_frame_equal(now, rows, check_row_order=False)


def test_it_takes_a_new_night_under_its_remembered_settings(path):
    with pt.Warehouse(path) as warehouse, quietly():
        night = warehouse.sql("from measurements qualify epoch = max(epoch) over ()")
        warehouse.ingest(night.drop("file", "row").with_columns(pl.col("epoch") + 1))
        assert warehouse.calibrate().select("noise", "converged").rows() == [("pooled", True)]


def test_the_tables_are_still_those_of_the_present_format(path, tmp_path):
    with pt.Warehouse(path) as old, pt.Warehouse(tmp_path / "new.duckdb") as new:
        assert_frame_equal(old.sql(TABLES), new.sql(TABLES), check_row_order=False)


@pytest.mark.parametrize("path", [1], indirect=True)
def test_reading_alters_nothing_and_a_kill_during_the_migration_loses_nothing(path):
    original = path.read_bytes()
    with pt.Warehouse(path, read_only=True) as warehouse:
        before = everything(warehouse)
    assert path.read_bytes() == original
    assert interrupted("decisions", 3, signal.SIGKILL, "calibrate", path).returncode < 0
    with duckdb.connect(path, read_only=True) as client:
        assert client.sql("from _store.about where key = 'format'").fetchall() == [("format", "1")]
    with pt.Warehouse(path) as warehouse:
        assert everything(warehouse) == before


def test_its_choices_still_stand_when_everything_is_made_again(path):
    with pt.Warehouse(path) as warehouse, quietly():
        before = warehouse.status().drop("n_warnings", "needs_a_look"), warehouse.lightcurves
        assert warehouse.calibrate().is_empty()
        warehouse.calibrate(force=True)
        assert_frame_equal(warehouse.status()[before[0].columns], before[0])
        moved = (warehouse.lightcurves["mag"] - before[1]["mag"]) / before[1]["err"]
        assert moved.abs().max() < 0.3
        warehouse.remove(file="redone.csv")
        assert "replaced by a later file" not in warehouse.rejected["reason"]


@pytest.mark.parametrize("path", [1], indirect=True)
def test_what_release_1_wrongly_called_current_or_could_not_carry_is_stale(path):
    with duckdb.connect(path) as client:
        client.execute("delete from _store.colour_inputs where input_field != field")
        client.execute("update _store.zero_points set run_id = 0 where source = 'user'")
    with pt.Warehouse(path) as warehouse:
        assert set(warehouse.status().filter(colour_method="global")["colour"]) == {"stale"}
        with pytest.warns(pt.PyticsWarning) as said:
            warehouse.calibrate()
        assert any("give it again" in str(warning.message) for warning in said)
        given = warehouse.sql("select zero_point, stale from zero_points where source = 'user'")
        assert given.rows() == [(24, True)]


def test_a_teams_own_database_keeps_its_views_and_its_remembered_table(tmp_path):
    path = tmp_path / "theirs.duckdb"
    path.write_bytes(gzip.decompress((FORMATS / "2-in-place.duckdb.gz").read_bytes()))
    with duckdb.connect(path) as client:
        released = client.sql("from pytics.lightcurves").pl()
        client.execute("delete from photometry where rowid = 0")
    with pt.Warehouse(path) as warehouse, quietly():
        assert_frame_equal(
            warehouse.lightcurves[released.columns].drop("stale"), released.drop("stale")
        )
        assert ("up", "pooled", True) in warehouse.calibrate()["band", "noise", "converged"].rows()
