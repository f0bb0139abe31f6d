"""The named questions in `queries/questions`."""

import re

from pytics_sql._base.errors import unknown
from pytics_sql._base.resources import QUERIES, sql


def questions() -> dict[str, str]:
    """Each question's name, and the line that describes it."""
    names = sorted(path.stem for path in (QUERIES / "questions").glob("*.sql"))
    return {name: sql(f"questions/{name}").splitlines()[0].removeprefix("-- ") for name in names}


def as_sql(query: str) -> str:
    """The SQL of a named question, or else `query` itself."""
    if not re.fullmatch(r"[\w-]+", query):
        return query
    name = query.replace("-", "_")
    if name not in questions():
        raise unknown("named question", query, questions())
    return sql(f"questions/{name}")
