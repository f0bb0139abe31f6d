-- One row per calibrated measurement: how far it lies from its star's mean.
select
    points.field,
    points.band,
    points.star,
    points.telescope,
    points.epoch,
    points.frame,
    points.airmass,
    points.seeing,
    points.weight,
    points.epoch_sigma,
    points.telescope_sigma,
    stars.sigma as star_sigma,
    stars.in_ensemble,
    stars.eligible,
    solutions.stale,
    points.mag - stars.mean_mag as deviation,
    points.colour_slope * stars.colour as colour_term,
    sqrt(points.variance + stars.sigma ** 2) as err_total
from _store.points
inner join _store.solutions using (field, band)
inner join _store.stars on solutions.run_id = stars.run_id and points.star = stars.star
where points.mag is not null
