-- Field stars that scatter far more than their errors and their neighbours: variable or saturated.
select field, band, star, mean_mag, sigma, sigma_err, err_raw, n_epochs, in_ensemble
from stars
where is_variable and not is_target
order by sigma desc
