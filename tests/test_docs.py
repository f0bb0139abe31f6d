"""The manual's examples run, and its generated page is current.

A page's `python` blocks and the `pytics-sql` lines of its `sh` blocks run in order, in a folder
that has the files below. A `text` block needs more than this machine has, and does not run.
"""

import re
import runpy
import shlex
import shutil

import duckdb
import polars as pl
import pytest
from support import ROOT, campaign, fill, quietly, small
from typer.testing import CliRunner

import pytics_sql as pt
from pytics_sql._cli.commands import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIELD = campaign(
    field="NGC3783", bands=("up", "gp"), stars=12, images=60, colour_terms=True, telescopes=4
)


def examples(page):
    """Each example's language, and its code."""
    for language, code in re.findall(r"(?ms)^```(python|sh)\n(.*?)^```", page.read_text("utf-8")):
        if language == "python":
            yield language, code
        else:
            yield from (("sh", line) for line in re.findall(r"(?m)^pytics-sql (.*)", code))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    FIELD.photometry.write_csv(folder / "photometry.csv")
    FIELD.catalogue.write_csv(folder / "catalogue.csv")
    tonight = FIELD.photometry.filter(pl.col("epoch") > pl.max("epoch") - 0.1)
    tonight.with_columns(pl.col("epoch") + 1).write_csv(folder / "tonight.csv")
    with pt.Warehouse(folder / "agn.duckdb") as warehouse:
        fill(warehouse, folder / "photometry.csv")
    theirs = small(field="NGC3783").rename({"field": "agn"}).with_columns(moon=0.5)
    with duckdb.connect(folder / "theirs.duckdb") as connection:
        connection.from_arrow(theirs).create("photometry")
    return folder


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda page: page.name)
def test_the_examples_run(page, files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))
    names = {}
    with quietly():
        for language, code in examples(page):
            if language == "python":
                exec(code, names)
            else:
                done = CliRunner().invoke(
                    app, shlex.split(code, comments=True), catch_exceptions=False
                )
                assert done.exit_code == 0, f"{code}\n{done.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_page_of_views_is_current():
    page = runpy.run_path(ROOT / "docs" / "generate.py")["views_page"]()
    assert (ROOT / "docs" / "views.md").read_text("utf-8") == page, "run `make docs`"
