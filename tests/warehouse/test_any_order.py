"""Whatever the order of commands, a warehouse is its inputs and its standing decisions."""

import shutil
import tempfile
from pathlib import Path

import polars as pl
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from support import assert_same_views, campaign, comparable

import pytics_sql as pt
from pytics_sql._store.schema import public_views

pytestmark = pytest.mark.filterwarnings("ignore::pytics_sql.PyticsWarning")

SHAPE = {"bands": ("up", "gp"), "stars": 6, "images": 16, "telescopes": 2, "missing_share": 0}
FIELDS = {
    name: campaign(field=name, seed=seed, colour_terms=True, variable_share=0, **SHAPE)
    for seed, name in enumerate("ab")
}
IMAGE = pl.col("epoch").rank("dense").over("band")
fields = st.sampled_from(list(FIELDS))
# A field always has one of two reductions of its first nights. Later ones overlap those, and each
# other. An even `version` repeats the values, and an odd one contradicts them.
later = st.tuples(fields, st.sampled_from([(9, 14), (13, 16)]), st.integers(0, 2))


def rows_of(field, nights, version):
    rows = FIELDS[field].photometry.filter(IMAGE.is_between(*nights))
    return rows.with_columns(pl.col("mag") + version % 2 * 0.002 * pl.col("mag").cos())


class Commands(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.warehouse = pt.Warehouse(self.folder / "agn.duckdb")
        self.files = {}  # in order of ingestion, with whether each replaces
        self.decisions = []

    def file(self, key):
        path = self.folder / f"{key}.csv"
        rows_of(*key).write_csv(path)
        return path

    def decide(self, verb, *arguments, **options):
        getattr(self.warehouse, verb)(*arguments, **options)
        self.decisions.append((verb, arguments, options))

    @initialize()
    def start(self):
        for field in FIELDS:
            self.ingest((field, (1, 12), 0), replace=False)
        self.warehouse.calibrate()

    @rule(key=later, replace=st.booleans())
    def ingest(self, key, replace):
        if key not in self.files:
            self.warehouse.ingest(self.file(key), target="AGN", replace=replace)
            self.files[key] = replace

    @precondition(lambda self: len(self.files) > len(FIELDS))
    @rule(data=st.data())
    def remove(self, data):
        key = data.draw(st.sampled_from([key for key in self.files if key[1] != (1, 12)]))
        self.warehouse.remove(file=self.file(key))
        del self.files[key]

    @rule(field=fields)
    def swap_the_reduction(self, field):
        (old,) = (key for key in self.files if key[:2] == (field, (1, 12)))
        self.warehouse.remove(file=self.file(old))
        del self.files[old]
        self.ingest((field, (1, 12), 1 - old[2]), replace=False)

    @rule(field=fields, shift=st.sampled_from([0, 0.1]))
    def catalogue(self, field, shift):
        self.decide("catalogue", FIELDS[field].catalogue.with_columns(pl.col("mag") + shift))

    @rule(field=fields, what=st.sampled_from(["star", "epoch", "span"]))
    def exclude(self, field, what):
        first = FIELDS[field].photometry["epoch"].min()
        span = {"between": (first - 0.1, first + 0.1)}
        choices = {"star": {"star": 6}, "epoch": {"epoch": first}, "span": span}
        self.decide("exclude", field=field, **choices[what])

    @rule(field=fields, method=st.sampled_from(["field", "global", "joint", None]))
    def colour(self, field, method):
        if method == "global":
            self.catalogue(field, 0)
        self.warehouse.calibrate(field=field)
        choice = {"method": method} if method else {"remove": True}
        self.decide("colour", "up-gp", field=field, band="gp", **choice)

    @rule(field=st.none() | fields, stars=st.sampled_from([None, 5, 100]))
    def calibrate(self, field, stars):
        self.decide("calibrate", field=field, stars=stars)

    @rule()
    def reopen(self):
        self.warehouse.close()
        self.warehouse = pt.Warehouse(self.folder / "agn.duckdb")

    def teardown(self):
        with self.warehouse as warehouse, pt.Warehouse(":memory:") as fresh:
            for key, replace in self.files.items():
                fresh.ingest(self.file(key), target="AGN", replace=replace)
            for verb, arguments, options in self.decisions:
                if verb == "colour":
                    fresh.calibrate()
                getattr(fresh, verb)(*arguments, **options)
            fresh.calibrate()
            for view in public_views():
                assert_current_rows_are_right(comparable(warehouse, view), comparable(fresh, view))
            warehouse.calibrate()
            assert_same_views(warehouse, fresh)
        shutil.rmtree(self.folder)


def assert_current_rows_are_right(rows, final):
    if "stale" in rows:
        rounded = pl.selectors.float().round(6)
        current = rows.filter(~pl.col("stale")).with_columns(rounded)
        assert set(current.rows()) <= set(final.with_columns(rounded).rows())


TestCommands = Commands.TestCase
TestCommands.settings = settings(
    max_examples=4,
    stateful_step_count=10,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
