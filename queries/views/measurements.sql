-- One row per measurement in use, with no calibration.
-- mag: Instrumental magnitude.
-- err: Quoted error (mag).
-- ra: Right ascension (degrees), if the input had it.
-- dec: Declination (degrees).
-- x: Position on the detector (pixels), if the input had it.
-- y: The same along the other axis.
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
    measurements.row,
    measurements.ra,
    measurements.dec,
    measurements.x,
    measurements.y
from _store.measurements
left join _store.files using (file_id)
