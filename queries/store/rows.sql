-- Every row that was ingested, in use or not. With `reason`, `place` finds it in its table.
select
    *,
    null::varchar as reason,
    null::varchar as raw,
    true as usable,
    rowid as place
from _store.measurements

union all by name

select *, rowid as place
from _store.rejected
