-- One row per target and telescope that align has worked on: its terms.
-- n_points: Its calibrated points of the target.
-- n_shared: Those near in time to another telescope's. The terms rest on these alone.
-- n_outliers: Its points with the flag outlier.
-- scale: Flux before = scale * aligned flux + offset. The mean of the telescopes' scales is 1.
-- scale_err: Its error.
-- offset: In flux_unit, with a mean of 0. SQL needs this name in double quotes.
-- covariance: Of scale and offset.
-- extra_noise: What is added in quadrature to the error of each flux before, in flux_unit.
-- flux_unit: mJy where there is a zero point, and otherwise relative: the median flux is 1.
-- shrunk: The terms that the data could not fix, which are shrunk towards no change.
-- is_tied: Whether it overlaps in time with the main group of telescopes, or is of that group.
-- converged: Whether the fit settled.
select
    terms.*,
    list_contains(states.stale, 'alignment') as stale
from _store.alignment_terms as terms
inner join _store.states using (field, band)
order by terms.field, terms.band, terms.star, terms.telescope
