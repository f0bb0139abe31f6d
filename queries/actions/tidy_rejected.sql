-- After ingesting file $file_id: drop the rejections that repeat an earlier one, so that the same
-- file twice changes nothing, and the earlier conflicts that this file has now settled.
delete from _store.rejected as new
using _store.rejected as old
where
    new.file_id = $file_id
    and old.file_id < $file_id
    and new.row = old.row
    and new.reason = old.reason
    and (new.field, new.band, new.star, new.telescope, new.epoch, new.mag, new.err, new.raw)
    is not distinct from
    (old.field, old.band, old.star, old.telescope, old.epoch, old.mag, old.err, old.raw);

delete from _store.rejected
using _store.measurements as stored
where
    stored.file_id = $file_id
    and rejected.reason = $conflict
    and (rejected.field, rejected.band, rejected.star, rejected.telescope, rejected.epoch)
    = (stored.field, stored.band, stored.star, stored.telescope, stored.epoch)
    and (rejected.mag, rejected.err) = (stored.mag, stored.err)
