-- One row per telescope.
-- offset_mag: Its offset. These have zero weighted mean.
-- sigma: Its extra scatter (mag).
-- n_epochs: Its calibrated images.
-- flag: excluded or no_shared_stars (no offset); one_image (its offset is also the image's).
select
    solutions.field,
    solutions.band,
    telescopes.telescope,
    telescopes.offset_mag,
    telescopes.offset_err,
    telescopes.sigma,
    telescopes.sigma_err,
    telescopes.n_epochs,
    telescopes.flag,
    solutions.stale
from _store.solutions
inner join _store.telescopes using (run_id)
