-- Each star's part in the calibration, and its scatter: quoted errors and sigma in quadrature.
select
    star,
    case
        when is_target then 'target'
        when is_variable then 'likely variable'
        when in_ensemble then 'ensemble'
        else 'other'
    end as role,
    coalesce(reason, 'in the ensemble') as status,
    mean_mag,
    if(n_epochs > 1, sqrt(err_raw ** 2 + sigma ** 2), null) as rms,
    n_epochs
from stars
where field = $field and band = $band
order by mean_mag, star
