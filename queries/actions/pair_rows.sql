-- What the solver and the checks read of one pair.
select
    measurements.star,
    measurements.telescope,
    measurements.epoch,
    measurements.frame,
    measurements.mag,
    measurements.err,
    measurements.ra,
    measurements.dec,
    measurements.x,
    measurements.y,
    measurements.airmass,
    measurements.seeing,
    measurements.file_id,
    measurements.given_epoch is not null as converted
from _store.measurements
where field = $field and band = $band
