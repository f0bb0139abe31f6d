-- How often each target was observed, and its gaps, in days.
with gaps as (
    select
        field,
        band,
        star,
        epoch,
        epoch - lag(epoch) over (partition by field, band, star order by epoch) as gap
    from lightcurves
    where mag is not null
)

select
    field,
    band,
    star,
    count(*) as n_points,
    min(epoch) as first_epoch,
    max(epoch) as last_epoch,
    median(gap) as median_gap,
    max(gap) as longest_gap,
    arg_max(epoch - gap, gap) as longest_gap_from,
    count(*) filter (where gap > 10) as gaps_over_10_days
from gaps
group by all
order by field, band, star
