"""One file for each verb: read, compute, store."""
