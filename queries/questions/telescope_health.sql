-- Each telescope month by month, over all fields: its scatter, its bad images and its throughput.
select
    telescope,
    strftime(date '1858-11-17' + floor(epoch)::integer, '%Y-%m') as month,
    count(*) as n_images,
    count(distinct field) as n_fields,
    median(sigma) as median_sigma,
    count(*) filter (where is_bad) as n_bad,
    n_bad / n_images as bad_share,
    median(offset_mag) as median_offset
from epochs
where offset_mag is not null
group by all
order by telescope, month
