-- Remove file $file_id, and bring back the measurements that it replaced.
-- Those whose replacement was itself replaced now wait on that later file.
update _store.rejected as first
set replaced_by = second.replaced_by
from _store.rejected as second
where
    first.replaced_by = $file_id
    and second.file_id = $file_id
    and second.replaced_by is not null
    and (first.field, first.band, first.star, first.telescope, first.epoch)
    = (second.field, second.band, second.star, second.telescope, second.epoch);

delete from _store.measurements where file_id = $file_id;

insert into _store.measurements by name
select * exclude (reason, raw, replaced_by)
from _store.rejected
where replaced_by = $file_id and file_id != $file_id;

delete from _store.rejected where $file_id in (file_id, replaced_by);

delete from _store.overlaps where file_id = $file_id;

delete from _store.files where file_id = $file_id
