"""`python -m pytics_sql`."""

from pytics_sql._cli import main

main()
