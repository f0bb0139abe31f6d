-- What the charts need of the ensemble's residuals. An image is known by its frame, or else by its
-- time.
select
    field,
    band,
    star,
    telescope,
    epoch,
    frame,
    hash(telescope, frame, if(frame is null, epoch, round(epoch, 1))) as image,
    residual,
    coalesce(surface_offset, 0) as surface_offset,
    err_total,
    pull,
    airmass,
    seeing
from residuals
