-- One row per measurement of any star, calibrated but with no zero point or colour correction.
-- mag: mag_raw less the offsets of image and telescope, and the adaptive model's surface.
-- err: As in lightcurves.
-- flag: As in epochs; bad_image; not_calibrated (a newer image); or why it was set aside (no mag).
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
