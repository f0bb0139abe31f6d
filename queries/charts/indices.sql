-- The colour indices that each field's stars have, under their first band.
select distinct field, band, colour_index, other_band, is_standard
from star_colours
