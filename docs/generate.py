"""Write what the docs take from the code: views.md, and the README's picture."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pytics_sql as pt
from pytics_sql._base.resources import QUERIES
from pytics_sql._simulate import Scenario, simulate
from pytics_sql._store.questions import questions
from pytics_sql._store.schema import descriptions

DOCS = Path(__file__).parent
FIRST = ("lightcurves", "epochs", "telescopes", "stars", "residuals", "status", "runs", "rejected")
EVERYWHERE = ("field", "band", "stale")

INTRODUCTION = """\
<!-- Written by `make docs` from the comments in queries/. -->
# Views and named questions

The views are plain SQL stored in the warehouse, so any DuckDB client from 1.2 reads them.
Their comments, in `duckdb_views` and `duckdb_columns`, are the text of this page. The frames of a
`Result` have the same columns. Magnitudes and their errors are in mag, and times in MJD. The schema
`_store` is the package's own, and may change between releases.

Every view but `files` and `renames` has `field` and `band`. A derived one also has `stale`,
which is true when something that it rests on has changed.
"""


def views_page() -> str:
    names = sorted(path.stem for path in (QUERIES / "views").glob("*.sql"))
    lines = [INTRODUCTION, "## Named questions", "", "| Name | Answer |", "| --- | --- |"]
    lines += [f"| `{name}` | {answer} |" for name, answer in questions().items()]
    with TemporaryDirectory() as folder, pt.Warehouse(Path(folder) / "empty.duckdb") as warehouse:
        for view in dict.fromkeys([*FIRST, *names]):
            grain, meanings = descriptions(view)
            columns = [c for c in warehouse.sql(f"from {view}").columns if c not in EVERYWHERE]
            lines += ["", f"## {view}", "", grain, "", "| Column | Meaning |", "| --- | --- |"]
            lines += [f"| `{column}` | {meanings[column]} |" for column in columns]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    (DOCS / "views.md").write_text(views_page(), encoding="utf-8")
    rows = simulate(Scenario(seed=1, stars=100, images=700)).photometry
    pt.charts.lightcurve(pt.calibrate(rows, "AGN")).save(DOCS / "before-after.png", ppi=110)
