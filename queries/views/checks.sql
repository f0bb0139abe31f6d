-- One row per noise model: how comparison stars fare when they are held out and treated as targets.
-- noise: paper, pooled or adaptive.
-- pull_spread: The rms of their pulls. 1 if the errors are right, above 1 if they are too small.
-- core_spread: The same from the median absolute pull, which ignores outliers.
-- beyond_4_sigma: The share of pulls beyond 4.
-- splitting: The median star's scatter between its means on different telescopes (mag).
-- n_stars: Stars counted.
-- n_variable: Stars not counted, because they vary.
-- n_points: Measurements counted.
-- recommended: Whether this model is the better choice for these data.
-- scatter: The median counted star's scatter (mag), as in held_out.
with typical as (
    select
        field,
        band,
        noise,
        median(scatter) as scatter
    from _store.held_out
    where not is_variable
    group by all
)

select
    checks.field,
    checks.band,
    checks.noise,
    checks.pull_spread,
    checks.core_spread,
    checks.beyond_4_sigma,
    checks.splitting,
    checks.n_stars,
    checks.n_variable,
    checks.n_points,
    checks.recommended,
    solutions.stale or checks.run_id != solutions.plain_run_id as stale,
    typical.scatter
from _store.checks
left join typical using (field, band, noise)
inner join _store.solutions using (field, band)
