-- One row per exclusion and image that it keeps out: all of it, or with a `star` that point.
-- An image is found by its frame, or failing that as the nearest within five seconds.
with images as (
    select distinct field, band, telescope, epoch, given_epoch, frame
    from _store.measurements
),

candidates as (
    select
        images.*,
        rules.rowid as rule,
        rules.star,
        coalesce(rules.epoch, rules.frame_epoch) as named_epoch,
        least(abs(images.epoch - named_epoch), abs(images.given_epoch - named_epoch)) as gap,
        case
            when rules.frame is null and rules.epoch is null then 0
            when images.frame = rules.frame and (rules.epoch is null or gap < 0.02) then 0
            when gap < 6e-5 then gap + 1
        end as distance
    from images
    left join _store.noons using (telescope)
    inner join _store.exclusions as rules
        on
            coalesce(images.field = rules.field, true)
            and coalesce(images.band = rules.band, true)
            and coalesce(images.telescope = rules.telescope, true)
            and coalesce(images.epoch between rules.first_epoch and rules.last_epoch, true)
            and (rules.night is null or floor(images.epoch + noons.shift) = rules.night)
    where
        rules.star is null
        or coalesce(rules.telescope, rules.frame) is not null
        or coalesce(rules.epoch, rules.first_epoch, rules.night) is not null
)

select field, band, rule, star, telescope, epoch, frame
from candidates
where distance is not null
qualify distance = min(distance) over (partition by field, band, rule)
