-- The points of $star: a target's in full, or another star's with the zero point alone.
select
    telescope,
    epoch,
    mag,
    err,
    mag_raw,
    err_raw,
    mag + coalesce(colour_offset, 0) as uncorrected,
    zero_point is not null as is_standard
from lightcurves
where field = $field and band = $band and star = $star

union all

select
    photometry.telescope,
    photometry.epoch,
    photometry.mag + coalesce(zero_points.zero_point, 0) as standard,
    photometry.err,
    photometry.mag_raw,
    photometry.err_raw,
    standard,
    zero_points.zero_point is not null
from photometry
left join zero_points using (field, band)
where field = $field and band = $band and photometry.star = $star and not photometry.is_target

order by epoch, telescope
