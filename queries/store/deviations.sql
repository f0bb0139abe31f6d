-- One row per calibrated measurement: how far it lies from its star's mean.
select
    *,
    mag - mean_mag as deviation,
    colour_slope * colour as colour_term,
    sqrt(variance + star_sigma ** 2) as err_total
from _store.points
where mag is not null and mean_mag is not null
