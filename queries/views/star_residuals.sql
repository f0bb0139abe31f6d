-- One row per telescope and star that has enough epochs and is not excluded or a target.
-- residual: The weighted mean of its magnitudes less the offsets and its mean; colour stays in.
-- residual_err: The error of that mean.
-- n_epochs: Its measurements on this telescope.
select
    field,
    band,
    star,
    telescope,
    sum(deviation / err_total ** 2) / sum(1 / err_total ** 2) as residual,
    1 / sqrt(sum(1 / err_total ** 2)) as residual_err,
    count(*) as n_epochs,
    stale
from _store.deviations
where eligible
group by all
