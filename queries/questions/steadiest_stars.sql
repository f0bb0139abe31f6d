-- The ten ensemble stars with the lowest total scatter in each field and band.
select field, band, star, mean_mag, sqrt(sigma ** 2 + err_raw ** 2) as rms, sigma, n_epochs
from stars
where in_ensemble
qualify row_number() over (partition by field, band order by rms) <= 10
order by field, band, rms
