-- One row per measurement, with the offsets and the noise model applied (Eqs. 2 and 3).
with measured as (
    select
        measurements.*,
        targets.star is not null as is_target
    from _store.measurements
    left join _store.targets using (field, star)
),

images as (
    select
        solutions.field,
        solutions.band,
        epochs.telescope,
        epochs.frame,
        epochs.epoch,
        epochs.last_epoch,
        epochs.flag,
        epochs.offset_mag as epoch_offset,
        telescopes.offset_mag as telescope_offset,
        telescopes.colour_slope,
        epochs.sigma ** 2 + telescopes.sigma ** 2 as extra_variance,
        case when solutions.noise = 'pooled' then epochs.offset_err ** 2 else 0 end
            as offset_variance
    from _store.solutions
    inner join _store.epochs on solutions.run_id = epochs.run_id
    inner join _store.telescopes
        on epochs.run_id = telescopes.run_id and epochs.telescope = telescopes.telescope
)

select
    measured.field,
    measured.band,
    measured.star,
    measured.telescope,
    measured.epoch,
    measured.frame,
    measured.airmass,
    measured.seeing,
    measured.is_target,
    measured.mag as mag_raw,
    measured.err as err_raw,
    images.epoch_offset,
    images.telescope_offset,
    images.colour_slope,
    measured.mag - images.epoch_offset - images.telescope_offset as mag,
    measured.err ** 2 + images.extra_variance as variance,
    sqrt(variance + images.offset_variance) as err,
    case when images.epoch is null then 'not_calibrated' else images.flag end as flag
from measured
left join images
    on
        measured.field = images.field
        and measured.band = images.band
        and measured.telescope = images.telescope
        -- An image is known by its frame, or else by its time. Equalities keep this a hash join.
        and measured.frame is not distinct from images.frame
        and case when measured.frame is null then measured.epoch else 0 end
        = case when images.frame is null then images.epoch else 0 end
        and measured.epoch between images.epoch and images.last_epoch
