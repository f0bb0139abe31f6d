-- The errors of $star in 30 logarithmic bins, with the share of them up to each bin's upper edge.
with errors as (
    select
        err,
        greatest(log10(max(err) over () / min(err) over ()), 0.03) / 30 as width,
        floor(log10(err) / width) as bin
    from photometry
    where field = $field and band = $band and star = $star and err is not null
)

select
    10 ** (bin * width) as low,
    10 ** ((bin + 1) * width) as high,
    count(*) as n,
    sum(n) over (order by bin) / sum(n) over () as cumulative,
    (select median(err) from errors) as median
from errors
group by bin, width
order by bin
