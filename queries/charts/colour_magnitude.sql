-- The colour `track` on the scale of the other views. If the correction follows the colour: the
-- fitted line, and how far each point has moved from where the mean colour would put it.
with zeros as (
    select
        coalesce(any_value(zero_point) filter (band = $band), 0) as mag,
        coalesce(
            any_value(zero_point) filter (band = $blue)
            - any_value(zero_point) filter (band = $red),
            0
        ) as colour
    from zero_points
    where field = $field
),

followed as (
    select targets.*
    from _store.colour_targets as targets
    inner join status using (field, band)
    where field = $field and band = $band and colour_index = $index and colour_per_mag != 0
)

select
    track.telescope,
    round(track.epoch, 5) as epoch,
    track.x + zeros.mag as mag,
    track.y + zeros.colour as colour,
    track.y_err as colour_err,
    followed.colour + followed.colour_per_mag * (track.x - followed.mag) as fitted,
    fits.slope * (followed.colour - fitted) as change
from track
cross join zeros
left join followed using (star)
left join colour_fits as fits using (field, band, telescope)
order by epoch
