-- One row per telescope: `floor(epoch + shift)` numbers its nights, without cutting any in two.
-- Local midnight is taken to be the circular mean of the times of day at which it observes.
with midnights as (
    select
        telescope,
        atan2(sum(sin(2 * pi() * epoch)), sum(cos(2 * pi() * epoch))) / (2 * pi()) as midnight
    from _store.epochs
    group by telescope
)

select
    telescope,
    0.5 - case when midnight < -0.25 then midnight + 1 else midnight end as shift
from midnights
