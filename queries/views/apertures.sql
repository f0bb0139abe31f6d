-- One row per aperture that was chosen or tried for a field and band, where files have several.
-- aperture: Its name, as `--aperture` takes it.
-- size: Its diameter, where the files state one.
-- scatter: The median held-out star's scatter (mag). Null unless `--aperture auto` tried it.
-- n_stars: How many stars were held out.
-- chosen: Whether it is the one in use. Later nights keep it.
select field, band, aperture, size, scatter, n_stars, chosen
from _store.apertures
