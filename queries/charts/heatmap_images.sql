-- The images in $order, with each one's column `x` among about $most. In order of telescope, no
-- column mixes two. An image is known by its frame, or else by its time.
with images as (
    select
        telescope,
        coalesce(frame || ' ' || round(epoch, 1), epoch::text) as image,
        min(epoch) as epoch,
        median(case $order when 'airmass' then airmass when 'seeing' then seeing else epoch end)
            as value,
        if($order = 'telescope', telescope, '') as block
    from residuals
    where field = $field and band = $band
    group by all
),

ranked as (
    select
        *,
        floor(
            (row_number() over (partition by block order by value, epoch, telescope) - 1)
            / ceil(count(*) over () / $most)
        ) as place
    from images
    where value is not null
)

select telescope, image, epoch, value, dense_rank() over (order by block, place) - 1 as x
from ranked
order by x, value
