-- The residual in each cell of `ranked_stars` by `images`: the mean, unless there is an outlier.
with cells as (
    select
        images.x,
        stars.y,
        if($normalised, residuals.pull, residuals.residual) as value,
        if($normalised, 1, residuals.err_total ** -2) as weight,
        abs(residuals.pull) as deviation
    from residuals
    inner join ranked_stars as stars using (star)
    inner join images
        on
            residuals.telescope = images.telescope
            and images.image
            = coalesce(residuals.frame || ' ' || round(residuals.epoch, 1), residuals.epoch::text)
    where residuals.field = $field and residuals.band = $band
)

select
    x,
    y,
    round(
        if(max(deviation) > 4, arg_max(value, deviation), sum(weight * value) / sum(weight)),
        if($normalised, 2, 4)
    ) as residual
from cells
group by all
order by all
