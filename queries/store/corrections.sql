-- One row per field and band for which a colour correction was asked.
select
    colour_runs.*,
    list_contains(states.stale, 'colour') as stale
from _store.colour_runs
inner join _store.states using (field, band)
