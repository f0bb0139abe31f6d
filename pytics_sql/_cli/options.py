"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, BadParameter, Option

_READING, _SOLVING = "Reading", "Solving"

WarehousePath = Annotated[Path, Argument(metavar="WAREHOUSE", help="The DuckDB file.")]
Files = Annotated[list[str], Argument(metavar="FILE...", help="Files, globs or Parquet folders.")]
Field = Annotated[str | None, Option(help="Only this field.")]
Band = Annotated[str | None, Option(help="Only this band.")]
System = Annotated[
    Literal["AB", "Vega"] | None,
    Option(help="The magnitude system. Unless set: Vega for UBVRI and JHKs, else AB."),
]

Targets = Annotated[list[str] | None, Option("--target", help="A target's id. May be repeated.")]
NewField = Annotated[str | None, Option(help="The field's name.", rich_help_panel=_READING)]
NewBand = Annotated[str | None, Option(help="The band's name.", rich_help_panel=_READING)]
NewTelescope = Annotated[str | None, Option(help="The telescope's name.", rich_help_panel=_READING)]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="OURS=THEIRS",
        help="Which column is which, as in err=magerr. May be repeated.",
        rich_help_panel=_READING,
    ),
]
Table = Annotated[
    str | None, Option(help="The DuckDB table, sheet or FITS extension.", rich_help_panel=_READING)
]
Encoding = Annotated[
    str | None, Option(help="A legacy code page, such as cp1252.", rich_help_panel=_READING)
]
Replace = Annotated[
    bool, Option("--replace", help="Replace measurements that conflict.", rich_help_panel=_READING)
]

Stars = Annotated[
    str | None,
    Option(metavar="N|all", help="Use the N brightest stars (100).", rich_help_panel=_SOLVING),
]
MinCoverage = Annotated[
    float | None,
    Option(help="The share of the most points that a star needs (0.5).", rich_help_panel=_SOLVING),
]
Exclude = Annotated[
    list[str] | None,
    Option(metavar="ID", help="A star to leave out. May be repeated.", rich_help_panel=_SOLVING),
]
Noise = Annotated[
    Literal["paper", "pooled", "adaptive"] | None,
    Option(help="The noise model (paper). Pooled suits few stars.", rich_help_panel=_SOLVING),
]
Tolerance = Annotated[
    float | None,
    Option(help="The change, in uncertainties, that ends it (1e-5).", rich_help_panel=_SOLVING),
]
MaxRounds = Annotated[
    int | None, Option(help="The rounds after which it gives up (500).", rich_help_panel=_SOLVING)
]
Force = Annotated[
    bool, Option("--force", help="Solve even what is up to date.", rich_help_panel=_SOLVING)
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler.", rich_help_panel=_SOLVING)
]


def parse_columns(pairs: list[str] | None) -> dict[str, str]:
    for pair in pairs or ():
        if "=" not in pair:
            raise BadParameter(f"write OURS=THEIRS, not {pair!r}.", param_hint="--column")
    return dict(pair.split("=", 1) for pair in pairs or ())


def parse_stars(text: str | None) -> int | Literal["all"] | None:
    if text is None or text.isdecimal():
        return None if text is None else int(text)
    if text.lower() != "all":
        raise BadParameter(f"give a number or 'all', not {text!r}.", param_hint="--stars")
    return "all"
