"""DuckDB: the connection, the schema and its migrations, and what is out of date."""
