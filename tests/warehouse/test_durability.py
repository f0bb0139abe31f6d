"""Kills, full disks, locks and files that are not ours."""

import signal
import subprocess
import sys

import duckdb
import polars as pl
import pytest
from support import everything, fill, small

import pytics_sql as pt

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

FIELDS = pl.concat(small(field=name, seed=seed) for seed, name in enumerate("abcd"))

# Runs the command line, and signals itself just after the nth insertion into a table.
INTERRUPTED = """
import os, sys
from pytics_sql._cli import main
from pytics_sql._store.database import Database

table, left, number = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
del sys.argv[1:4]
insert = Database.insert

def insert_then_signal(self, into, *rows, **constants):
    global left
    insert(self, into, *rows, **constants)
    left -= into == table
    if left == 0:
        os.kill(os.getpid(), number)

Database.insert = insert_then_signal
main()
"""

# Runs the command line where no file can grow beyond a size, as on a full disk.
CRAMPED = """
import resource, sys
from pytics_sql._cli import main

resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv.pop(1)),) * 2)
main()
"""


def script(code, *arguments):
    line = [sys.executable, "-B", "-c", code, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=120)


def contents(path):
    with pt.Warehouse(path, read_only=True) as warehouse:
        return everything(warehouse)


@pytest.fixture
def before(path):
    with pt.Warehouse(path) as warehouse:
        return everything(fill(warehouse, FIELDS))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_ingest_leaves_everything_as_it_was(path, before, how, tmp_path):
    for name in "xy":
        small(field=name).write_csv(tmp_path / f"{name}.csv")
    files = (tmp_path / "*.csv", "--target", "AGN")
    done = script(INTERRUPTED, "files", 1, int(how), "ingest", path, *files)
    assert done.returncode in (-how, 128 + how)
    assert "Traceback" not in done.stderr
    assert contents(path) == before
    with pt.Warehouse(path) as warehouse:
        assert warehouse.ingest(files[0], target="AGN")["added"].sum() == 2 * small().height


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_calibration_keeps_whole_pairs_and_carries_on(path, before, how):
    done = script(INTERRUPTED, "telescopes", 3, int(how), "calibrate", path, "--stars", 5)
    assert done.returncode in (-how, 128 + how)
    with pt.Warehouse(path) as warehouse:
        runs = warehouse.sql("from runs where is_current")
        assert sorted(runs.select("stale", "n_stars").rows()) == [(False, 5)] * 2 + [(True, 8)] * 2
        after = everything(warehouse)
        assert after["measurements"] == before["measurements"]
        assert len(after["epochs"]) == len(before["epochs"])
        untouched = [row[:-1] for row in after["lightcurves"] if row[-1]]
        assert set(untouched) < {row[:-1] for row in before["lightcurves"]}
        assert set(warehouse.calibrate()["field"]) == set(runs.filter("stale")["field"])
        assert set(warehouse.sql("from runs where is_current")["n_stars"]) == {5}


def test_a_full_disk_during_ingest_gets_a_message(path, before, tmp_path):
    small(field="x", stars=100, images=2000).write_parquet(tmp_path / "large.parquet")
    done = script(CRAMPED, 100_000, "ingest", path, tmp_path / "large.parquet", "--target", "AGN")
    assert (done.returncode, "disk has room" in done.stderr) == (1, True), done.stderr
    assert contents(path) == before


def test_a_full_disk_during_calibration_gets_a_message(path, before):
    done = script(CRAMPED, 3000, "calibrate", path, "--force")
    assert (done.returncode, "disk has room" in done.stderr) == (1, True), done.stderr
    assert contents(path)["lightcurves"] == before["lightcurves"]


def test_a_file_that_another_process_holds_gets_a_message(warehouse, path):
    done = script("from pytics_sql._cli import main; main()", "query", path, "table1")
    assert (done.returncode, "in use by another process" in done.stderr) == (1, True), done.stderr


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("update _store.about set value = '999' where key = 'format'", "Upgrade pytics-sql"),
        ("drop schema _store cascade", "not a pytics-sql warehouse"),
    ],
)
def test_a_newer_or_foreign_database_is_refused_untouched(path, statement, message):
    pt.Warehouse(path).close()
    with duckdb.connect(path) as other:
        other.execute(statement)
    original = path.read_bytes()
    with pytest.raises(pt.PyticsError, match=message):
        pt.Warehouse(path)
    assert path.read_bytes() == original


@pytest.mark.parametrize("text", ["", "star,mag\n1,2\n"])
def test_any_other_file_is_refused_untouched(path, text):
    path.write_text(text)
    with pytest.raises(pt.PyticsError, match="not a pytics-sql warehouse"):
        pt.Warehouse(path)
    assert path.read_text() == text


def test_a_read_only_or_closed_warehouse_says_so(path, before):
    with (
        pt.Warehouse(path, read_only=True) as warehouse,
        pytest.raises(pt.PyticsError, match="read-only"),
    ):
        warehouse.calibrate()
    with pytest.raises(pt.PyticsError, match="is closed"):
        warehouse.sql("from runs")
