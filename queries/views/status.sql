-- One row per field and band: what has been done, and what needs doing again.
-- calibration: none, current, stale, not_converged, or failed if the last attempt did.
-- error: Why it failed.
-- settings: The settings that the next calibration will use, as JSON. Null for the defaults.
-- zero_point: none, current or stale.
-- colour: none, current, stale, or failed.
-- colour_method: field, global, lco or joint.
-- colour_index: The colour that the correction takes.
-- colour_problem: Why the correction could not be made.
with last_runs as (
    select field, band, arg_max_null(error, run_id) as error
    from _store.runs
    group by all
)

select
    pairs.field,
    pairs.band,
    case
        when last_runs.error is not null then 'failed'
        when solutions.stale then 'stale'
        when not solutions.converged then 'not_converged'
        when solutions.converged then 'current'
        else 'none'
    end as calibration,
    last_runs.error,
    pairs.settings,
    case zero_points.stale when true then 'stale' when false then 'current' else 'none' end
        as zero_point,
    case
        when corrections.problem is not null then 'failed'
        when corrections.stale then 'stale'
        when not corrections.stale then 'current'
        else 'none'
    end as colour,
    corrections.method as colour_method,
    corrections.colour_index,
    corrections.problem as colour_problem
from _store.pairs
left join last_runs using (field, band)
left join _store.solutions using (field, band)
left join main.zero_points using (field, band)
left join _store.corrections using (field, band)
