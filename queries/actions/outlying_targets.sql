-- Targets in $fields whose colour lies clearly outside their stars' range, and that are seen by
-- several telescopes.
select field, star, band, other_band, colour_index, beyond
from target_colours
where
    list_contains($fields, field)
    and n_stars >= 3
    and abs(beyond) > 2 * colour_err
    and field in (select field from telescopes group by field having count(distinct telescope) > 1)
