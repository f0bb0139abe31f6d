-- One row per field and band that has a zero point.
-- zero_point: What is added to an instrumental magnitude to make it standard.
-- err: Its error (mag).
-- source: catalogue, or user.
-- system: AB or Vega.
-- zero_mag_jy: The flux of magnitude 0 (Jy).
-- scatter: The extra scatter of the catalogue stars about it (mag).
-- n_stars: Catalogue stars used.
-- n_clipped: Catalogue stars left out as outliers.
select
    zero_points.field,
    zero_points.band,
    zero_points.zero_point,
    zero_points.err,
    zero_points.source,
    zero_points.system,
    zero_points.zero_mag_jy,
    zero_points.scatter,
    zero_points.n_stars,
    zero_points.n_clipped,
    list_contains(states.stale, 'zero_point') as stale
from _store.zero_points
inner join _store.states using (field, band)
