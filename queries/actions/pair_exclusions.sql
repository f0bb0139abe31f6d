-- The exclusions that bear on one field and band.
select star, telescope, epoch, frame, reason
from _store.exclusions
where coalesce(field = $field, true) and coalesce(band = $band, true)
