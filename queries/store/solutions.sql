-- One row per calibrated field and band: the run in use.
select
    states.field,
    states.band,
    states.run_id,
    states.plain_run_id,
    states.stale as stale_steps,
    runs.noise,
    runs.converged,
    runs.version not like '1.%' as is_judged,  -- release 1 flagged no image, and its rows stand
    list_contains(states.stale, 'solution') or list_contains(states.stale, 'joint') as stale
from _store.states
inner join _store.runs on states.run_id = runs.run_id
