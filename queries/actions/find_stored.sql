-- The stored measurements that rows of `batch` repeat. A row with no frame matches any frame.
select
    batch.position,
    stored.rowid as stored_row,
    stored.file_id as stored_file,
    abs(stored.mag - batch.mag) < 1e-9 and abs(stored.err - batch.err) < 1e-9 as agrees
from _store.measurements as stored
inner join batch using (field, band, star, telescope, epoch)
where
    coalesce(stored.frame = batch.frame, true)
    -- Stated outright, so that the scan skips other fields and nights.
    and stored.field between $first_field and $last_field
    and stored.band between $first_band and $last_band
    and stored.epoch between $first_epoch and $last_epoch
