-- Each target's fractional variability F_var, from the points with errors under 0.05 mag.
-- F_var = sqrt(variance of the flux - mean squared error) / mean flux. It is null if noise
-- explains the variance.
with fluxes as (
    select field, band, star, 10 ** (-0.4 * mag) as flux, 0.4 * ln(10) * flux * err as flux_err
    from lightcurves
    where err < 0.05
),

moments as (
    select
        field,
        band,
        star,
        count(*) as n_points,
        avg(flux_err ** 2) / avg(flux) ** 2 as noise,
        var_samp(flux) / avg(flux) ** 2 - noise as excess
    from fluxes
    group by all
)

select
    field,
    band,
    star,
    n_points,
    if(excess > 0, sqrt(abs(excess)), null) as f_var,
    sqrt((noise / f_var) ** 2 / (2 * n_points) + noise / n_points) as f_var_err
from moments
order by field, band, star
