-- Each target's lightcurve, as the weighted mean of each night.
with points as (
    select
        lightcurves.*,
        floor(lightcurves.epoch + nights.shift)::integer as night,
        1 / lightcurves.err ** 2 as weight
    from lightcurves
    inner join _store.nights using (telescope)
    where lightcurves.mag is not null
)

select
    field,
    band,
    star,
    night,
    sum(weight * epoch) / sum(weight) as epoch,
    sum(weight * mag) / sum(weight) as mag,
    1 / sqrt(sum(weight)) as err,
    count(*) as n_points
from points
group by field, band, star, night
order by field, band, star, night
