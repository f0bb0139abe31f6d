-- One row per measurement of any star, calibrated but with no zero point or colour correction.
-- mag: mag_raw less the offsets of image and telescope.
-- err: As in lightcurves.
-- flag: As in epochs, or not_calibrated for an image that is newer than the calibration.
select
    points.field,
    points.band,
    points.star,
    points.telescope,
    points.epoch,
    points.mag,
    points.err,
    points.mag_raw,
    points.err_raw,
    points.frame,
    points.airmass,
    points.seeing,
    points.is_target,
    points.flag,
    coalesce(solutions.stale, true) as stale
from _store.points
left join _store.solutions using (field, band)
