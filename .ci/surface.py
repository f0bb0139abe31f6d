"""Fail if anything that a release made public has gone.

    python .ci/surface.py [CHECKOUT]

griffe compares the Python names and arguments. The commands, flags, views, questions and their
columns are listed by running each version.
"""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import griffe

ROOT = Path(__file__).parents[1]
RELEASES = ["163c74a"]

# A default may be spelled anew, and a value may change. What callers write must still be taken.
BREAKS = {
    griffe.BreakageKind.OBJECT_REMOVED,
    griffe.BreakageKind.PARAMETER_REMOVED,
    griffe.BreakageKind.PARAMETER_MOVED,
    griffe.BreakageKind.PARAMETER_CHANGED_KIND,
    griffe.BreakageKind.PARAMETER_CHANGED_REQUIRED,
    griffe.BreakageKind.PARAMETER_ADDED_REQUIRED,
}
PRIVATE = ("Result.__init__",)

LIST_NAMES = """
import inspect, tempfile, typer.main, pytics_sql as pt
from pytics_sql._cli.commands import app

for name in dir(pt.Warehouse):  # griffe does not look into a method that is now inherited
    if name[0] != "_" and inspect.isfunction(method := getattr(pt.Warehouse, name)):
        for argument in inspect.signature(method).parameters:
            print(f"argument Warehouse.{name}({argument})")
commands = typer.main.get_command(app).commands
for name, command in commands.items():
    for option in command.params:
        for flag in option.opts:
            print("command", name, flag)
with tempfile.TemporaryDirectory() as folder, pt.Warehouse(folder + "/new.duckdb") as warehouse:
    views = warehouse.sql("select view_name from duckdb_views where schema_name = 'main'")
    questions = commands["query"].epilog.partition(": ")[2].rstrip(".").split(", ")
    for query in [*("from " + view for view in views.to_series()), *questions]:
        for column in warehouse.query(query).columns:
            print("column", query, column)
"""


def listed_names(checkout: Path) -> set[str]:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    line = [sys.executable, "-c", LIST_NAMES]
    return set(subprocess.check_output(line, cwd=checkout, env=environment, text=True).splitlines())


def losses(release: Path, checkout: Path) -> Iterator[str]:
    old, new = (
        griffe.load(
            "pytics_sql", search_paths=[root], try_relative_path=False, resolve_aliases=True
        )
        for root in (release, checkout)
    )
    for breakage in griffe.find_breaking_changes(old, new):
        if breakage.kind in BREAKS and not breakage.obj.path.endswith(PRIVATE):
            yield f"{breakage.obj.path}{_argument(breakage)}: {breakage.kind.value}"
    yield from (f"{name}: gone" for name in sorted(listed_names(release) - listed_names(checkout)))


def _argument(breakage: griffe.Breakage) -> str:
    changed = (breakage.old_value, breakage.new_value)
    return next((f"({p.name})" for p in changed if isinstance(p, griffe.Parameter)), "")


def main(checkout: Path) -> int:
    found = []
    for commit in RELEASES:
        with TemporaryDirectory() as folder:
            archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(folder, filter="data")
            found += [f"Since {commit}: {loss}" for loss in losses(Path(folder), checkout)]
    print(*found or ["All that was released is still there."], sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).absolute() if sys.argv[1:] else ROOT))
