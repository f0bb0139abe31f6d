-- The ensemble in $order, with each star's row `y` among at most $most.
with valued as (
    select
        stars.star,
        case $order
            when 'colour' then colours.colour
            when 'sigma' then stars.sigma
            else stars.mean_mag
        end as value
    from stars
    left join (from star_colours where colour_index = $index) as colours using (field, star)
    where field = $field and stars.band = $band and stars.in_ensemble
)

select star, value, ntile($most) over (order by value, star) - 1 as y
from valued
where value is not null
order by value, star
