-- One row per image.
-- epoch: Its time (MJD): the earliest, where its stars have times of their own.
-- offset_mag: Its offset. These have zero weighted mean on each telescope.
-- sigma: Its extra scatter (mag).
-- n_stars: Ensemble stars on it.
-- is_bad: Whether sigma exceeds both 0.02 mag and three times the median of the band.
-- flag: excluded, no_comparison_stars or no_shared_stars (no offset); one_comparison_star.
select
    solutions.field,
    solutions.band,
    epochs.telescope,
    epochs.epoch,
    epochs.frame,
    epochs.offset_mag,
    epochs.offset_err,
    epochs.sigma,
    epochs.sigma_err,
    epochs.n_stars,
    coalesce(epochs.sigma > greatest(0.02, 3 * median(epochs.sigma) over pair), false) as is_bad,
    epochs.flag,
    solutions.stale
from _store.solutions
inner join _store.epochs using (run_id)
window pair as (partition by solutions.field, solutions.band)
