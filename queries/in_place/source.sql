-- The user's table under our names, each row with the reason why it cannot be used, if any.
with parsed as (
    select {columns}
    from {table}
)

select
    *,
    case {reasons} end as reason,
    case {shown} end as raw
from parsed
