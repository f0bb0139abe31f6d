-- One row per field and band for which a colour correction was asked.
with inputs as (
    select
        inputs.field,
        inputs.band,
        bool_or(
            solutions.stale is distinct from false
            or solutions.plain_run_id != inputs.input_run_id
            or solutions.scale_revision != inputs.scale_revision
        ) as stale
    from _store.colour_inputs as inputs
    left join _store.solutions
        on inputs.input_field = solutions.field and inputs.input_band = solutions.band
    group by all
)

select
    colour_runs.*,
    coalesce(inputs.stale, false) as stale
from _store.colour_runs
left join inputs using (field, band)
