-- The coefficients of each image's surface, under the adaptive model.
select solutions.field, solutions.band, epochs.telescope, epochs.epoch, epochs.frame, epochs.surface
from _store.solutions
inner join _store.epochs using (run_id)
where epochs.surface is not null
