-- Each ensemble point as the three half-steps see it, with the other terms taken off.
select
    field,
    band,
    points.telescope,
    points.epoch,
    points.mag - stars.mean_mag + points.epoch_offset as by_image,
    points.mag - stars.mean_mag + points.telescope_offset as by_telescope,
    points.mag as by_star
from _store.points
inner join stars using (field, band, star)
where stars.in_ensemble and points.mag is not null
