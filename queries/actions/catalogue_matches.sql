-- Standard less instrumental magnitude, for the catalogue stars of one calibration.
select
    catalogue.mag - stars.mean_mag as x,
    sqrt(coalesce(catalogue.err, 0) ** 2 + stars.mean_mag_err ** 2) as err
from _store.catalogue
inner join _store.stars using (star)
where
    catalogue.field = $field
    and catalogue.band = $band
    and stars.run_id = $run_id
    and stars.mean_mag is not null
    and not stars.is_target
    and coalesce(stars.reason, '') not like 'excluded%'
order by star
