"""The views, as any client sees them."""

import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import HOSTILE, everything, fill, small

import pytics_sql as pt
from pytics_sql._base.resources import QUERIES

PLAIN_CLIENT = """
import sys, duckdb
client = duckdb.connect(sys.argv[1], read_only=True)
views = client.sql("select view_name from duckdb_views where schema_name = 'main'")
for (view,) in views.fetchall():
    print(view, len(client.sql(f"from {view}").fetchall()))
assert "pytics_sql" not in sys.modules
"""


def test_plain_duckdb_reads_every_view(warehouse, path):
    counts = {name: len(rows) for name, rows in everything(fill(warehouse, small())).items()}
    warehouse.close()
    lines = subprocess.check_output([sys.executable, "-c", PLAIN_CLIENT, path], text=True)
    assert {name: int(n) for name, n in map(str.split, lines.splitlines())} == counts
    assert set(counts) == {file.stem for file in (QUERIES / "views").glob("*.sql")}


def test_every_view_and_column_has_a_comment(warehouse):
    for catalogue in ("duckdb_views", "duckdb_columns"):
        comments = warehouse.sql(f"from {catalogue} where schema_name = 'main'")["comment"]
        assert comments.len() >= 20
        assert comments.str.ends_with(".").fill_null(False).all()


@pytest.mark.parametrize("noise", ["paper", "pooled"])
def test_a_result_and_the_views_hold_the_same_numbers(warehouse, noise):
    rows = small(bands=("up", "gp"))
    fill(warehouse, rows, noise=noise)
    result = pt.calibrate(rows, "AGN", noise=noise)
    for name in ("lightcurves", "epochs", "telescopes", "stars", "residuals"):
        view = warehouse.sql(f"from {name}")
        assert_frame_equal(
            view, getattr(result, name), check_row_order=False, abs_tol=1e-9, rel_tol=0
        )


@pytest.mark.parametrize("name", [HOSTILE, "3C 273", "../x", "5853498713190525696", "007"])
def test_names_stay_text(warehouse, name, tmp_path):
    rows = small().with_columns(
        pl.col("star", "telescope").replace({"AGN": name, "1m005": name}),
        field=pl.lit(name),
        band=pl.lit(name),
    )
    warehouse.ingest(rows, target=name)
    warehouse.calibrate(field=name, band=name)
    points = warehouse.sql("from lightcurves where telescope = $name", name=name)
    assert points.select("field", "band", "star").unique().rows() == [(name, name, name)]
    with pytest.warns(pt.PyticsWarning, match="flux is relative"):
        (file,) = warehouse.export("pyroa", tmp_path / "out")
    assert file.parent == tmp_path / "out"


@pytest.mark.parametrize(
    "query",
    [
        "delete from _store.measurements",
        "select 1; drop view lightcurves",
        "create table t (x int); select 1",
        "copy (from lightcurves) to '{out}'",
        "explain analyze copy (from lightcurves) to '{out}'",
        "attach '{out}'",
    ],
)
def test_a_query_changes_nothing(warehouse, query, tmp_path):
    warehouse.ingest(small(), target="AGN")
    before = everything(warehouse)
    with pytest.raises(pt.PyticsError):
        warehouse.query(query.format(out=tmp_path / "out"))
    assert everything(warehouse) == before
    assert not (tmp_path / "out").exists()


def test_a_mistyped_question_or_field_gets_the_nearest(warehouse):
    fill(warehouse, small())
    with pytest.raises(pt.PyticsError, match="Did you mean 'table1'"):
        warehouse.query("tabel1")
    with pytest.raises(pt.PyticsError, match="Did you mean 'simulated'"):
        warehouse.query("table1", field="simulate")


def test_an_interval_comes_back_as_text(warehouse):
    answer = warehouse.sql("""select interval 3 day as "it's", $n as n""", n=1)
    assert answer.to_dicts() == [{"it's": "3 days", "n": 1}]
