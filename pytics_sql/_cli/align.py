"""The command that aligns telescopes on the target, in a warehouse or in lightcurves' own files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

import pytics_sql as pt
from pytics_sql._cli import options as opt
from pytics_sql._cli.lazy import existing, output

if TYPE_CHECKING:
    import polars as pl

_FILES = "For files"
_UNSHOWN = ("n_shared", "covariance", "converged", "is_tied", "stale")


def align(
    sources: Annotated[
        list[str],
        Argument(
            metavar="WAREHOUSE|FILE...",
            help="A warehouse; or a target's lightcurves, as tables or PyROA's or PyCALI's input.",
        ),
    ],
    field: opt.Field = None,
    band: opt.Band = None,
    terms: Annotated[str, Option(metavar="LIST", help="What to fit.")] = "scale,offset,noise",
    remove: Annotated[bool, Option("--remove", help="Remove a warehouse's alignment.")] = False,
    out: Annotated[
        Path | None,
        Option(metavar="PATH", help="A folder, or one table, to write.", rich_help_panel=_FILES),
    ] = None,
    format: Annotated[
        str | None, Option(metavar="NAME", help="As for export (csv).", rich_help_panel=_FILES)
    ] = None,
    column: opt.Columns = None,
) -> None:
    """Bring each telescope onto one scale by the target's own variations."""
    if _is_warehouse(sources):
        _refuse("is for files. Write a warehouse's with export --aligned.", out=out, format=format)
        _refuse("is for files.", column=column)
        with existing(Path(sources[0])) as opened:
            found = opened.align(field=field, band=band, terms=terms, remove=remove)
        _show(found, "Removed the alignment." if remove else "There are no points to align.")
        return
    _refuse("is for a warehouse.", field=field, band=band, remove=remove)
    alignment = pt.align(sources, terms=terms, columns=opt.parse_columns(column))
    _show(alignment.telescopes)
    print(*alignment.export(format, out) if out else ["To keep the points, add --out."], sep="\n")


def _is_warehouse(sources: list[str]) -> bool:
    from pytics_sql._base.locks import is_duckdb

    path = Path(sources[0]).expanduser()
    return len(sources) == 1 and (path.suffix == ".duckdb" or is_duckdb(path))


def _refuse(reason: str, **options: object) -> None:
    for name, value in options.items():
        if value:
            raise BadParameter(f"it {reason}", param_hint=f"--{name}")


def _show(telescopes: "pl.DataFrame", if_empty: str = "") -> None:
    output.show_filled(telescopes.drop(_UNSHOWN, strict=False), if_empty)
