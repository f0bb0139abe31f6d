-- The parts of the errors of $star on each telescope. With pooled noise, the image's part includes
-- the error of its offset.
with parts as (
    select
        photometry.telescope as name,
        photometry.err_raw as quoted,
        telescopes.sigma as "telescope",
        sqrt(greatest(photometry.err ** 2 - quoted ** 2 - telescopes.sigma ** 2, 0)) as image,
        photometry.err as total
    from photometry
    inner join telescopes using (field, band, telescope)
    where field = $field and band = $band and photometry.star = $star and photometry.err is not null
)

select
    name as telescope,
    part,
    round(median(err), 6) as median,
    round(quantile_cont(err, 0.9), 6) as percentile_90
from (unpivot parts on columns(* exclude (name)) into name part value err)
group by all
order by all
