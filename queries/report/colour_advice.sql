-- The splitting between telescopes that plain least-squares lines through the stars' `points`
-- predict at each target's colour in $index, less what their noise would give. Worst first.
with lines as (
    select
        telescope,
        count(*) as n,
        regr_slope(y, x) as slope,
        avg(x) as mean_x,
        avg(y) as mean_y,
        regr_sxx(y, x) as spread,
        (regr_syy(y, x) - slope ** 2 * spread) / (n - 2) as variance
    from points
    group by telescope
    having n >= 5 and spread > 0
),

predictions as (
    select
        targets.star,
        abs(targets.beyond) > 2 * targets.colour_err as outside,
        telescopes.n_epochs,
        (mean_y + slope * (targets.colour - mean_x)) ** 2
        - variance * (1 / n + (targets.colour - mean_x) ** 2 / spread) as excess
    from lines
    inner join telescopes using (telescope)
    inner join target_colours as targets using (field)
    where field = $field and telescopes.band = $band and targets.colour_index = $index
)

select star, sqrt(greatest(sum(n_epochs * excess) / sum(n_epochs), 0)) as splitting, outside
from predictions
group by all
order by outside desc, splitting desc
