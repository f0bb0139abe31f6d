-- One row per model and comparison star: how it fares when `check` treats it as a target.
-- noise: paper, pooled or adaptive.
-- mean_mag: Its weighted mean, on the instrumental scale.
-- scatter: Its rms (mag), from the median absolute deviation.
-- pull_spread: The rms of its pulls about that mean.
-- n_points: Its calibrated measurements.
-- is_variable: Whether it varies whatever the model, and so is not counted in checks.
select
    held_out.field,
    held_out.band,
    held_out.noise,
    held_out.star,
    held_out.mean_mag,
    held_out.scatter,
    held_out.pull_spread,
    held_out.n_points,
    held_out.is_variable,
    solutions.stale or held_out.run_id != solutions.plain_run_id as stale
from _store.held_out
inner join _store.solutions using (field, band)
