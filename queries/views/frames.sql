-- One row per image whose sources were matched to stars by position.
-- status: 'matched' by its own astrometry, 'rescued' by its pattern of sources, or 'lost'.
-- reason: Why it needed rescuing, or is lost. A lost image is tried again at each ingest.
-- n_sources: The rows that its file has for it.
-- n_matched: Those that are usable, and clearly a star's.
-- shift: How far its own sky positions were moved, on average (arcsec).
-- scatter: The median distance of its bright sources from their stars, after that (arcsec).
-- chance: For a rescued image, an upper bound on the probability that luck gave its pattern.
-- radius: The match radius (arcsec).
select
    frames.field,
    frames.band,
    frames.telescope,
    frames.epoch,
    frames.frame,
    files.file,
    frames.status,
    frames.reason,
    frames.n_sources,
    frames.n_matched,
    frames.shift,
    frames.scatter,
    frames.chance,
    frames.radius
from _store.frames
left join _store.files using (file_id)
