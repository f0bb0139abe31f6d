-- The twenty images with the most extra scatter in each field and band.
select field, band, telescope, epoch, frame, sigma, offset_mag, n_stars, is_bad
from epochs
where sigma > 0
qualify row_number() over (partition by field, band order by sigma desc) <= 20
order by sigma desc
