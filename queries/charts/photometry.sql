-- What the charts need of every star's points.
select field, band, star, telescope, epoch, mag, err, mag_raw, err_raw, flag
from photometry
