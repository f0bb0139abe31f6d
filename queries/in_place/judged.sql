-- The same, with the rows that repeat or contradict one another. `repeated` lists their keys,
-- which saves sorting the whole table for every query.
with marked as not materialized (
    select
        source.*,
        repeated.star is not null as is_repeated
    from _store.source
    left join _store.repeated
        on
            source.field = repeated.field
            and source.band = repeated.band
            and source.star = repeated.star
            and source.telescope = repeated.telescope
            and source.epoch = repeated.epoch
            and source.frame is not distinct from repeated.frame
)

select * exclude (is_repeated)
from marked
where not is_repeated or reason is not null

union all

select
    * exclude (is_repeated) replace (
        case
            when count(distinct [mag, err]) over same > 1 then {conflict}
            when row_number() over ordered > 1 then {duplicate}
        end as reason,
        'mag=' || mag || ', err=' || err as raw
    )
from marked
where is_repeated and marked.reason is null
window
    same as (partition by field, band, star, telescope, epoch, frame),
    ordered as (partition by field, band, star, telescope, epoch, frame order by row, airmass)
