-- One row per excluded star, telescope, image, span of time or point. A null stands for all.
-- reason: The reason that the user gave.
-- night: The excluded night, as the named questions number it (MJD).
-- first_epoch: The start of the excluded span (MJD).
-- last_epoch: Its end.
select field, band, star, telescope, epoch, frame, reason, night, first_epoch, last_epoch
from _store.exclusions
