"""The DuckDB warehouse. `warehouse` is its public face; each other module does one of its jobs."""
