"""Reading simulated data, against the plain way to open each format.

A clean CSV of five million rows is ingested, against DuckDB loading it into a table. Frames in
BANZAI's layout are read, against astropy reading their catalogues alone.
"""

import statistics
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
from astropy.io import fits
from astropy.table import Table
from measure import seconds

import pytics_sql as pt
from pytics_sql._simulate import Scenario, simulate


def load(csv: Path, database: Path) -> None:
    with duckdb.connect(database) as connection:
        connection.execute("create table t as from read_csv($csv)", {"csv": str(csv)})


def ingest(csv: Path, database: Path) -> None:
    with pt.Warehouse(database) as warehouse:
        warehouse.ingest(csv, target="AGN")


def lap(csv: Path) -> tuple[float, float]:
    with TemporaryDirectory() as folder:
        theirs = seconds(lambda: load(csv, Path(folder) / "plain.duckdb"))
        return theirs, seconds(lambda: ingest(csv, Path(folder) / "agn.duckdb"))


def write_frames(folder: Path, count: int, sources: int) -> None:
    rng = np.random.default_rng(0)
    names = ["X", "Y", "RA", "DEC", "FLUX", "FLUXERR", "PEAK", "BACKGROUND", "FWHM", "A", "B"]
    names += [f"{kind}{n}" for n in range(1, 7) for kind in ("FLUXAPER", "FLUXERR")]
    table = fits.table_to_hdu(Table({name: rng.uniform(10, 20, sources) for name in names}))
    header = fits.Header({"EXPTIME": 30.0, "FILTER": "gp", "TELESCOP": "1m0-04", "MAXLIN": 1e5})
    header.update({f"KEY{n}": n for n in range(250)})
    image = fits.CompImageHDU(rng.poisson(100, (256, 256)).astype(np.int16), header)
    for number in range(count):
        image.header["MJD-OBS"] = 60000.1 + number
        fits.HDUList([fits.PrimaryHDU(), image, table]).writeto(folder / f"{number}.fits.fz")


def frames(count: int = 200, sources: int = 2000) -> None:
    with TemporaryDirectory() as scratch:
        write_frames(folder := Path(scratch), count, sources)
        theirs = seconds(lambda: [Table.read(path, hdu=2) for path in folder.iterdir()])
        ours = seconds(lambda: pt.read(folder), 3)
    each = f"astropy {1000 * theirs / count:.1f} ms a frame, read {1000 * ours / count:.1f} ms"
    print(f"{count} frames of {sources} sources: {each}, {ours / theirs:.2f}x")


def long_table() -> None:
    rows = simulate(Scenario(bands=("up", "gp", "rp", "ip"), stars=500, images=2750)).photometry
    with TemporaryDirectory() as scratch:
        csv = Path(scratch) / "photometry.csv"
        rows.write_csv(csv)
        theirs, ours = map(statistics.median, zip(*(lap(csv) for _ in range(3)), strict=True))
    print(f"{rows.height} rows: DuckDB {theirs:.1f} s, ingest {ours:.1f} s, {ours / theirs:.1f}x")


if __name__ == "__main__":
    long_table()
    frames()
