-- One row per field, for the report's index.
with images as (
    select field, count(*) as n_images, count(*) filter (where is_bad) as n_bad
    from epochs
    group by field
),

ensembles as (
    select field, min(n_stars) as n_stars
    from runs
    where is_current
    group by field
)

select
    field,
    string_agg(status.band, ', ' order by status.band) as bands,
    ensembles.n_stars,
    images.n_images,
    images.n_bad,
    replace(string_agg(distinct calibration, ', ' order by calibration), '_', ' ') as calibration,
    string_agg(distinct status.colour, ', ' order by status.colour) as colour
from status
left join images using (field)
left join ensembles using (field)
group by all
order by field
