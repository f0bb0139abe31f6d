-- One row per calibrated field and band: the run in use.
select
    pairs.field,
    pairs.band,
    pairs.run_id,
    pairs.plain_run_id,
    pairs.scale_revision,
    runs.noise,
    runs.converged,
    runs.revision != pairs.revision as stale
from _store.pairs
inner join _store.runs on pairs.run_id = runs.run_id
