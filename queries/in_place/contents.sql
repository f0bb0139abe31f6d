-- One row per field and band of the user's table: its size, and a fingerprint of the cells in use.
select
    {field} as field,
    {band} as band,
    count(*) as n_rows,
    max({epoch}) as last_epoch,
    sum(hash({cells}))::varchar || {salt} as contents
from {table}
where {field} is not null and {band} is not null
group by 1, 2
