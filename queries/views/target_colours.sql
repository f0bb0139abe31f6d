-- One row per target and colour index: its colour against the range of its comparison stars.
-- band: The index's first band.
-- other_band: Its second.
-- colour_index: The two, joined by a hyphen.
-- is_standard: Whether both bands have a zero point.
-- n_stars: Comparison stars with this colour.
-- stars_min: The lowest of their colours.
-- stars_max: The highest.
-- beyond: How far outside that range the target lies: negative below, positive above, else 0.
with ranges as (
    select field, band, other_band, count(*) as n_stars, min(colour) as low, max(colour) as high
    from main.star_colours
    where is_comparison
    group by all
)

select
    targets.field,
    targets.band,
    targets.other_band,
    targets.colour_index,
    targets.star,
    targets.colour,
    targets.colour_err,
    targets.is_standard,
    coalesce(ranges.n_stars, 0) as n_stars,
    ranges.low as stars_min,
    ranges.high as stars_max,
    least(targets.colour - ranges.low, 0) + greatest(targets.colour - ranges.high, 0) as beyond,
    targets.stale
from main.star_colours as targets
left join ranges using (field, band, other_band)
where targets.is_target
