-- One row per measurement, with the offsets and the noise model applied (Eqs. 2 and 3).
with measured as (
    select
        measurements.*,
        targets.star is not null as is_target
    from _store.measurements
    left join _store.targets using (field, star)
),

fitted as (
    select
        images.*,
        telescopes.offset_mag as telescope_offset,
        telescopes.sigma as telescope_sigma,
        telescopes.colour_slope,
        images.sigma ** 2 + telescopes.sigma ** 2 as extra_variance,
        coalesce(telescopes.err_scale, 1) as err_scale,
        case when images.noise = 'paper' then 0 else images.offset_err ** 2 end as offset_variance
    from _store.images
    inner join _store.telescopes
        on images.run_id = telescopes.run_id and images.telescope = telescopes.telescope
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
    fitted.offset_mag as epoch_offset,
    fitted.telescope_offset,
    fitted.colour_slope,
    fitted.sigma as epoch_sigma,
    fitted.telescope_sigma,
    coalesce(marks.weight, 1) as weight,
    stars.mean_mag,
    stars.sigma as star_sigma,
    stars.colour,
    stars.in_ensemble,
    stars.eligible,
    fitted.stale,
    coalesce(marks.surface_offset, list_inner_product(fitted.surface, stars.basis), 0)
        as beyond_offset,
    beyond_offset as surface_offset,
    case
        when marks.flag is null
            then measured.mag - fitted.offset_mag - fitted.telescope_offset - beyond_offset
    end as mag,
    case
        when marks.flag is null then (fitted.err_scale * measured.err) ** 2 + fitted.extra_variance
    end as variance,
    coalesce(
        marks.surface_variance,
        list_inner_product(fitted.surface_covariance, stars.basis_products)
        + case when stars.x is null then fitted.surface_spread ** 2 else 0 end,
        fitted.offset_variance
    ) as fit_variance,
    sqrt(variance + fit_variance + coalesce(stars.err_floor, 0) ** 2) as err,
    case
        when fitted.epoch is null then 'not_calibrated'
        when coalesce(marks.flag, fitted.flag) is not null then coalesce(marks.flag, fitted.flag)
        when fitted.is_bad and fitted.is_judged then 'bad_image'
    end as flag
from measured
left join fitted
    on
        measured.field = fitted.field
        and measured.band = fitted.band
        and measured.telescope = fitted.telescope
        -- An image is known by its frame, or else by its time. Equalities keep this a hash join.
        and measured.frame is not distinct from fitted.frame
        and case when measured.frame is null then measured.epoch else 0 end
        = case when fitted.frame is null then fitted.epoch else 0 end
        and measured.epoch between fitted.epoch and fitted.last_epoch
left join _store.stars on fitted.run_id = stars.run_id and measured.star = stars.star
left join _store.marks
    on
        fitted.run_id = marks.run_id
        and measured.star = marks.star
        and measured.telescope = marks.telescope
        and measured.epoch = marks.epoch
        and measured.frame is not distinct from marks.frame
