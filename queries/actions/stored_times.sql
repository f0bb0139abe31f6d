-- The times already stored within a range of fields, bands and times.
select distinct epoch
from _store.measurements
where
    field between $first_field and $last_field
    and band between $first_band and $last_band
    and epoch between $first_epoch and $last_epoch
