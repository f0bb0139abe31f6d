-- One row per round of the calibration in use.
-- round: Its number, from 1.
-- change: The largest change of any parameter, in units of its uncertainty.
select solutions.field, solutions.band, rounds.round, rounds.change, solutions.stale
from _store.solutions
inner join _store.rounds using (run_id)
