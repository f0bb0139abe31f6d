-- One row per name in the files that stands for another. A null field stands for all.
-- role: band, star or telescope.
-- given: The name in the files.
-- name: The name in the views.
-- only_on: The telescope on which alone it holds, if any.
select field, role, given, name, only_on
from _store.renames
