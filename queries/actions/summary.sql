-- One row per field and band, for the summary that ends a run.
select
    status.field,
    status.band,
    status.calibration,
    runs.noise,
    runs.rounds,
    runs.n_stars,
    (select count(*) from stars where (field, band) = (status.field, status.band) and not is_target)
        as n_field_stars,
    (select count(*) from lightcurves where (field, band) = (status.field, status.band))
        as n_points,
    (select count(mag) from lightcurves where (field, band) = (status.field, status.band))
        as n_calibrated
from status
left join runs on status.field = runs.field and status.band = runs.band and runs.is_current
order by all
