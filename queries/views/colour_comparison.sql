-- One row per target and telescope under a global correction, beside its field's own (Appendix A).
-- global_offset: The correction at the target's mean colour, from all fields.
-- global_err: Its error.
-- field_offset: The same from this field's stars alone.
-- field_err: Its error.
select
    shared.field,
    shared.band,
    shared.star,
    shared.telescope,
    shared.colour_offset as global_offset,
    shared.colour_offset_err as global_err,
    own.colour_offset as field_offset,
    own.colour_offset_err as field_err,
    corrections.stale
from _store.colour_offsets as shared
inner join _store.corrections using (field, band, method)
left join (from _store.colour_offsets where method = 'field') as own
    using (field, band, star, telescope)
where shared.method = 'global'
