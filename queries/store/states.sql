-- One row per field and band: its runs, and the steps that are out of date.
select field, band, n_rows, last_epoch, plain_run_id, run_id, settings, recipe, stale
from _store.pairs
