-- Each telescope's images, offset, extra scatter and colour slope: Table 1 of the paper.
with counts as (
    select field, band, telescope, sum(n_stars) as n_points
    from epochs
    where offset_mag is not null
    group by all
),

ensembles as (
    select field, band, count(*) as n_stars
    from stars
    where in_ensemble
    group by all
)

select
    telescopes.field,
    telescopes.band,
    telescopes.telescope,
    coalesce(counts.n_points, 0) / ensembles.n_stars as mean_epochs,
    telescopes.offset_mag,
    telescopes.offset_err,
    telescopes.sigma,
    colour_fits.slope as colour_slope,
    colour_fits.slope_err as colour_slope_err
from telescopes
inner join ensembles using (field, band)
left join counts using (field, band, telescope)
left join colour_fits using (field, band, telescope)
order by field, band, telescope
