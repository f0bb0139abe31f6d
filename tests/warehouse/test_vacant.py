"""Columns that are not stored until a row has a value in them."""

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import everything, quietly, script, small

import pytics_sql as pt
from pytics_sql._formats.table import ROW_GROUP
from pytics_sql._store.vacant import vacant_columns

PLAIN = small(field="a").drop("airmass", "seeing")
PLACED = small(field="b").with_columns(x=pl.col("mag") * 2, y=pl.col("err") * 3)
KEY = ["field", "telescope", "epoch", "star"]

# Its commits stay in DuckDB's log, which the next program to open the file must replay.
DIES = """
import os, sys, warnings
import pytics_sql as pt

warnings.simplefilter("ignore")
warehouse = pt.Warehouse(sys.argv[1])
warehouse._db.execute("set checkpoint_threshold = '10GB'")
warehouse._db.execute("set auto_checkpoint_skip_wal_threshold = 10000000000")
warehouse.rename(telescope={"1m003": "north"})
warehouse.ingest(sys.argv[2], target="AGN")
os._exit(0)
"""


def assert_holds(warehouse, *tables):
    given = pl.concat(tables, how="diagonal")
    stored = warehouse.sql("from measurements").select(given.columns)
    assert_frame_equal(stored.sort(KEY), given.sort(KEY))


def test_only_the_columns_that_rows_fill_are_stored(warehouse):
    at_first = set(vacant_columns(warehouse._db))
    warehouse.ingest(PLAIN, target="AGN")
    assert set(vacant_columns(warehouse._db)) == at_first
    warehouse.ingest(PLACED, target="AGN")
    assert at_first - set(vacant_columns(warehouse._db)) == {"airmass", "seeing", "x", "y"}
    assert_holds(warehouse, PLAIN, PLACED)


def test_a_row_that_comes_back_brings_its_columns(warehouse, csv):
    other = PLAIN.with_columns(pl.col("mag") + 1, seeing=2.0)
    with quietly():
        warehouse.ingest(first := csv("first.csv", PLAIN), target="AGN")
        warehouse.ingest(csv("other.csv", other))
        warehouse.remove(file=str(first))
    assert_holds(warehouse, other)


def test_a_failed_ingest_leaves_them_vacant(warehouse):
    warehouse.ingest(PLAIN, target="AGN")
    before = vacant_columns(warehouse._db), everything(warehouse)
    with pytest.raises(pt.PyticsError, match="nobody"):
        warehouse.ingest(PLACED, target="nobody")
    assert (vacant_columns(warehouse._db), everything(warehouse)) == before


def test_columns_that_came_into_use_in_a_large_table_outlast_a_crash(path, empty, csv):
    copies = range(2 * ROW_GROUP // PLAIN.height)
    large = pl.concat(PLAIN.with_columns(pl.col("epoch") + n / 1e4) for n in copies)
    path.write_bytes(empty)
    with pt.Warehouse(path) as warehouse:
        warehouse.ingest(large, target="AGN")
    done = script(DIES, path, csv("placed.csv", PLACED))
    assert done.returncode == 0, done.stderr
    assert path.with_suffix(".duckdb.wal").stat().st_size
    with duckdb.connect(path, read_only=True) as client:
        assert client.sql("select count(x) from measurements").fetchall() == [(PLACED.height,)]
    renamed = pl.col("telescope").replace("1m003", "north")
    with pt.Warehouse(path) as warehouse, quietly():
        assert_holds(warehouse, large.with_columns(renamed), PLACED.with_columns(renamed))
        warehouse.rename(telescope={"1m003": "1m003"})
        assert_holds(warehouse, large, PLACED)


def test_a_copy_takes_back_a_rename_that_left_its_mark_only_on_rejected_rows(warehouse, tmp_path):
    with quietly():
        warehouse.ingest(PLACED, target="AGN")
        again = PLACED.filter(star="1")
        warehouse.ingest(extra := again.with_columns(pl.col("mag") + 1, star=pl.lit("new")))
        warehouse.rename(star={"new": "1"})
        with pt.Warehouse(warehouse.save(tmp_path / "copy.duckdb")) as copy:
            assert "given_star" in vacant_columns(copy._db)
            copy.rename(star={"new": "new"})
            assert_holds(copy, PLACED, extra)
