-- What the charts need of every star's points. `variance` is Eq. 3 without the star's own term.
select field, band, star, telescope, epoch, mag, variance, mag_raw, err_raw, flag
from _store.points
