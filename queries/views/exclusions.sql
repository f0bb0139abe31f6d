-- One row per excluded star, image or telescope. A null stands for all.
-- reason: The reason that the user gave.
select field, band, star, telescope, epoch, frame, reason
from _store.exclusions
