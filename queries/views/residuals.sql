-- One row per calibrated measurement of an ensemble star.
-- residual: Its magnitude less the offsets, the star's mean and any joint colour term.
-- err_total: The quoted error with the sigmas of star, telescope and image in quadrature.
-- pull: residual / err_total.
select
    field,
    band,
    star,
    telescope,
    epoch,
    deviation - colour_term as residual,
    err_total,
    residual / err_total as pull,
    frame,
    airmass,
    seeing,
    stale
from _store.deviations
where in_ensemble
