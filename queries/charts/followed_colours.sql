-- Where a correction follows a target's colour: its line against magnitude, and each telescope's
-- slope.
select
    field,
    band,
    targets.star,
    fits.telescope,
    fits.colour_index,
    fits.slope,
    targets.colour,
    targets.colour_per_mag,
    targets.mag
from _store.colour_targets as targets
inner join colour_fits as fits using (field, band)
where targets.colour_per_mag != 0
