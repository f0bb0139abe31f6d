-- The colour indices that the stars of $field have.
select distinct colour_index, band, other_band, is_standard
from star_colours
where field = $field
