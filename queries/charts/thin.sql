-- Which of the numbered `points` to draw: one in $every, and in each stretch the lowest
-- and highest of every column.
with extremes as (
    select unnest([arg_min(point, value), arg_max(point, value)]) as point
    from (unpivot points on columns(* exclude (point)))
    group by name, point // (20 * $every)
)

select point from points where point % $every = 0
union
select point from extremes
order by point
