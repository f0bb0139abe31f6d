"""Bytes to a raw table of the user's own columns. It knows no astronomy."""
