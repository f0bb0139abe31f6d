-- The parts of each telescope's panel: its `points`, its line in $index, and the targets' colours.
with targets as (
    select star, colour, is_standard
    from target_colours
    where field = $field and colour_index = $index
),

span as (
    select min(x) as low, max(x) as high
    from (select x from points union all select colour from targets)
),

grid as (
    select low + (high - low) * step / 12 as x
    from span, generate_series(0, 12) as steps (step)
)

select 'star' as part, telescope, star, x, y, y_err
from points

union all by name

select
    'line' as part,
    telescope,
    x,
    slope * x + intercept as y,
    sqrt(greatest(intercept_err ** 2 + 2 * x * covariance + (x * slope_err) ** 2, 0)) as y_err
from colour_fits, grid
where
    field = $field and band = $band and colour_index = $index
    -- The published lines take standard colours.
    and (method != 'lco' or (select bool_and(is_standard) from targets))

union all by name

select distinct 'target' as part, points.telescope, targets.star, targets.colour as x
from targets, points

order by all
