"""The SQL and the tables that travel with the package."""

from functools import cache
from pathlib import Path

# A wheel carries queries/ and data/ inside the package; a checkout keeps them beside it.
_PACKAGE = Path(__file__).parents[1]
_ROOT = _PACKAGE if (_PACKAGE / "queries").is_dir() else _PACKAGE.parent

QUERIES = _ROOT / "queries"
DATA = _ROOT / "data"


@cache
def sql(name: str) -> str:
    """The text of `queries/<name>.sql`."""
    return (QUERIES / f"{name}.sql").read_text(encoding="utf-8")
