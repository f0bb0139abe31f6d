-- The ensemble's pulls in bins of 0.2, beside a unit Gaussian. The end bins take all beyond them.
with pulls as (
    select pull, least(greatest(round(pull / 0.2), -25), 25) as bin
    from residuals
    where field = $field and band = $band
),

totals as (
    select
        count(*) as total,
        sqrt(avg(pull ** 2)) as spread,
        avg((abs(pull) > 4)::integer) as beyond_4_sigma
    from pulls
),

counts as (
    select bins.bin, count(pulls.pull) as n
    from generate_series(-25, 25) as bins (bin)
    left join pulls using (bin)
    group by all
)

select
    0.2::double * bin as pull,
    pull - 0.1 as low,
    pull + 0.1 as high,
    n,
    n / total / 0.2 as density,
    exp(-(pull ** 2) / 2) / sqrt(2 * pi()) as gaussian,
    spread,
    beyond_4_sigma
from counts, totals
order by bin
