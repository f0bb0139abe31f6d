-- One row per stored measurement, as it was read.
-- mag: Instrumental magnitude.
-- err: Quoted error (mag).
select
    measurements.field,
    measurements.band,
    measurements.star,
    measurements.telescope,
    measurements.epoch,
    measurements.mag,
    measurements.err,
    measurements.frame,
    measurements.airmass,
    measurements.seeing,
    files.file,
    measurements.row
from _store.measurements
left join _store.files using (file_id)
