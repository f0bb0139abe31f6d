-- The times of $field as its files gave them, with their scale and their present value.
select distinct
    stored.file_id,
    files.time_scale,
    coalesce(stored.given_epoch, stored.epoch) as given,
    stored.epoch
from _store.rows as stored
inner join _store.files using (file_id)
where stored.field = $field and stored.epoch is not null
