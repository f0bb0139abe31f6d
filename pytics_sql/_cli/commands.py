"""The commands. Each loads the library only when it runs, so that `--help` is instant."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option, Typer

import pytics_sql as pt
from pytics_sql._cli import options as opt
from pytics_sql._cli.terminal import print_table
from pytics_sql._store.questions import questions

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


class _Lazy:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    from pytics_sql._api import pipelines
    from pytics_sql._cli import output
else:
    pipelines, output = _Lazy("pytics_sql._api.pipelines"), _Lazy("pytics_sql._cli.output")


def _existing(path: Path) -> "pt.Warehouse":
    """Open a warehouse for writing. Only `ingest` creates one: elsewhere a new name is a slip."""
    return pt.Warehouse(path, read_only=not path.expanduser().exists())


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pytics-sql {pt.__version__}")
        raise Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Intercalibrate lightcurves from many telescopes with the comparison stars on their images."""


@app.command()
def demo(out: Annotated[Path, Option(help="The folder to write.")] = Path("demo")) -> None:
    """Calibrate three simulated AGN, correct the blue one's colour, and write the report."""
    print(f"{pipelines.SIMULATED}\n")
    pipelines.demo(out)
    output.show_summary(out)


@app.command()
def run(
    files: opt.Files,
    out: Annotated[Path, Option(help="The folder to write.")],
    target: opt.Targets = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace earlier results.")] = False,
    field: opt.NewField = None,
    band: opt.NewBand = None,
    telescope: opt.NewTelescope = None,
    column: opt.Columns = None,
    table: opt.Table = None,
    encoding: opt.Encoding = None,
    replace: opt.Replace = False,
    stars: opt.Stars = None,
    min_coverage: opt.MinCoverage = None,
    exclude: opt.Exclude = None,
    noise: opt.Noise = None,
    tolerance: opt.Tolerance = None,
    max_rounds: opt.MaxRounds = None,
    force: opt.Force = False,
    scheduler: opt.Scheduler = None,
) -> None:
    """From photometry to a calibrated lightcurve, a warehouse and a report."""
    names = {"target": target, "field": field, "band": band, "telescope": telescope}
    layout = {"columns": opt.parse_columns(column), "table": table, "encoding": encoding}
    ensemble = {"stars": opt.parse_stars(stars), "min_coverage": min_coverage, "exclude": exclude}
    solver = {"noise": noise, "tolerance": tolerance, "max_rounds": max_rounds}
    reading = {**names, **layout, "replace": replace}
    solving = {**ensemble, **solver, "force": force, "scheduler": scheduler}
    pipelines.run(files, out, reading, solving, overwrite)
    if not output.show_summary(out):
        raise Exit(1)


@app.command()
def ingest(
    warehouse: opt.WarehousePath,
    files: opt.Files,
    target: opt.Targets = None,
    field: opt.NewField = None,
    band: opt.NewBand = None,
    telescope: opt.NewTelescope = None,
    column: opt.Columns = None,
    table: opt.Table = None,
    encoding: opt.Encoding = None,
    replace: opt.Replace = False,
) -> None:
    """Add photometry to a warehouse, creating it if need be."""
    columns = opt.parse_columns(column)
    with pt.Warehouse(warehouse) as opened:
        counts = opened.ingest(
            files,
            target=target,
            field=field,
            band=band,
            telescope=telescope,
            columns=columns,
            table=table,
            encoding=encoding,
            replace=replace,
        )
    output.show(counts)


@app.command()
def calibrate(
    warehouse: opt.WarehousePath,
    field: opt.Field = None,
    band: opt.Band = None,
    stars: opt.Stars = None,
    min_coverage: opt.MinCoverage = None,
    exclude: opt.Exclude = None,
    noise: opt.Noise = None,
    tolerance: opt.Tolerance = None,
    max_rounds: opt.MaxRounds = None,
    force: opt.Force = False,
    scheduler: opt.Scheduler = None,
) -> None:
    """Solve each field and band whose data or settings changed. Each remembers its settings."""
    with _existing(warehouse) as opened:
        runs = opened.calibrate(
            field=field,
            band=band,
            stars=opt.parse_stars(stars),
            min_coverage=min_coverage,
            exclude=exclude,
            noise=noise,
            tolerance=tolerance,
            max_rounds=max_rounds,
            force=force,
            scheduler=scheduler,
        )
    output.show_runs(runs)
    if runs["error"].count():
        raise Exit(1)


@app.command()
def catalogue(
    warehouse: opt.WarehousePath,
    file: Annotated[str, Argument(metavar="FILE", help="A table of star, band, mag and err.")],
    field: opt.Field = None,
    band: opt.Band = None,
    system: opt.System = None,
    column: opt.Columns = None,
    table: opt.Table = None,
    encoding: opt.Encoding = None,
) -> None:
    """Derive zero points from the standard magnitudes of field stars."""
    columns = opt.parse_columns(column)
    with _existing(warehouse) as opened:
        zero_points = opened.catalogue(
            file,
            field=field,
            band=band,
            system=system,
            columns=columns,
            table=table,
            encoding=encoding,
        )
    output.show(zero_points)


@app.command()
def zero_point(
    warehouse: opt.WarehousePath,
    value: Annotated[float, Option(help="What to add to an instrumental magnitude.")],
    err: Annotated[float, Option(help="Its error.")] = 0.0,
    field: opt.Field = None,
    band: opt.Band = None,
    system: opt.System = None,
) -> None:
    """Set the zero point of one field and band by hand."""
    with _existing(warehouse) as opened:
        output.show(opened.zero_point(value, err, field=field, band=band, system=system))


@app.command()
def colour(
    warehouse: opt.WarehousePath,
    index: Annotated[str | None, Option(help="The colour's two bands, as in up-gp.")] = None,
    field: opt.Field = None,
    band: opt.Band = None,
    method: Annotated[
        Literal["field", "global", "lco", "joint"], Option(help="Where the lines come from.")
    ] = "field",
    time_dependent: Annotated[
        bool, Option("--time-dependent", help="Let the target's colour follow its magnitude.")
    ] = False,
    fitter: Annotated[Literal["builtin", "linmix"], Option(help="The regression.")] = "builtin",
    target_colour: Annotated[float | None, Option(help="The target's colour, if known.")] = None,
    remove: Annotated[bool, Option("--remove", help="Remove the correction.")] = False,
) -> None:
    """Correct the targets for each telescope's colour term."""
    with _existing(warehouse) as opened:
        fits = opened.colour(
            index,
            field=field,
            band=band,
            method=method,
            time_dependent=time_dependent,
            fitter=fitter,
            target_colour=target_colour,
            remove=remove,
        )
    if remove:
        print("Removed the colour correction.")
    else:
        output.show(fits.drop("covariance", "fitter", "converged", "stale"))


@app.command()
def check(warehouse: opt.WarehousePath, field: opt.Field = None, band: opt.Band = None) -> None:
    """Test the error bars of both noise models on held-out comparison stars."""
    with _existing(warehouse) as opened:
        output.show_checks(opened.check(field=field, band=band))


@app.command()
def exclude(
    warehouse: opt.WarehousePath,
    star: Annotated[str | None, Option(help="A star's id.")] = None,
    telescope: Annotated[str | None, Option(help="A telescope, or that of the image.")] = None,
    epoch: Annotated[float | None, Option(help="An image's MJD.")] = None,
    frame: Annotated[str | None, Option(help="An image's name.")] = None,
    field: opt.Field = None,
    band: opt.Band = None,
    reason: Annotated[str, Option(help="Why.")] = "",
    undo: Annotated[bool, Option("--undo", help="Take the exclusion back.")] = False,
) -> None:
    """Keep a star, an image or a telescope out of later calibrations."""
    with _existing(warehouse) as opened:
        exclusions = opened.exclude(
            star=star,
            telescope=telescope,
            epoch=epoch,
            frame=frame,
            field=field,
            band=band,
            reason=reason,
            undo=undo,
        )
    output.show(exclusions)


@app.command()
def remove(
    warehouse: opt.WarehousePath,
    field: Annotated[str | None, Option(help="A field to delete, or that of --target.")] = None,
    file: Annotated[str | None, Option(help="An ingested file to delete the rows of.")] = None,
    target: Annotated[str | None, Option(help="A target to make an ordinary star.")] = None,
) -> None:
    """Remove a field, a wrongly ingested file or a target."""
    with _existing(warehouse) as opened:
        opened.remove(field=field, file=file, target=target)
    print("Removed.")


@app.command(epilog=f"Named questions: {', '.join(questions())}.")
def query(
    warehouse: Annotated[
        Path | None, Argument(metavar="WAREHOUSE", help="The DuckDB file.")
    ] = None,
    query: Annotated[
        str | None, Argument(metavar="SQL|NAME", help="Omit it to list the names.")
    ] = None,
    format: Annotated[Literal["table", "csv", "json"], Option(help="How to print.")] = "table",
    field: opt.Field = None,
    band: opt.Band = None,
) -> None:
    """Run SQL or a named question, read-only."""
    if warehouse is None or query is None:
        print_table(("name", "question"), questions().items())
        return
    with pt.Warehouse(warehouse, read_only=True) as opened:
        output.show(opened.query(query, field=field, band=band), format)


@app.command()
def report(
    warehouse: opt.WarehousePath,
    out: Annotated[Path, Option(help="An .html file, or a folder.")],
    field: opt.Field = None,
) -> None:
    """Write the charts and the verdict as HTML that works offline."""
    with pt.Warehouse(warehouse, read_only=True) as opened:
        print(opened.report(out, field=field))


@app.command()
def export(
    warehouse: opt.WarehousePath,
    format: Annotated[
        str,
        Option(
            metavar="NAME",
            help="pyroa, pyroa-intercalibrate, javelin, pyccf, pypetal, pycali, mica2, csv, ecsv "
            "or parquet.",
        ),
    ],
    out: Annotated[Path, Option(help="The folder to write.")],
    field: opt.Field = None,
    band: opt.Band = None,
    max_err: Annotated[float | None, Option(help="Leave out larger errors (mag).")] = None,
) -> None:
    """Write the lightcurves for a lag-fitting tool, or as a table."""
    with pt.Warehouse(warehouse, read_only=True) as opened:
        print(*opened.export(format, out, field=field, band=band, max_err=max_err), sep="\n")
