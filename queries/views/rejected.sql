-- One row per input row that was set aside.
-- reason: Why it was set aside.
-- raw: The offending values, as they were written.
-- mag: Its magnitude, if it could be read.
-- err: Its error, if it could be read.
select
    rejected.field,
    rejected.band,
    files.file,
    rejected.row,
    rejected.reason,
    rejected.raw,
    rejected.star,
    rejected.telescope,
    rejected.epoch,
    case when isfinite(rejected.mag) then rejected.mag end as mag,
    case when isfinite(rejected.err) then rejected.err end as err
from _store.rejected
left join _store.files using (file_id)
where rejected.reason != 'repeats another file'
