-- How many images file $file_id has mostly replaced, and how many older rows are left on them.
with replaced as (
    select field, band, telescope, epoch, count(*) as n_replaced
    from _store.rejected
    where replaced_by = $file_id
    group by all
),

mixed as (
    select count(*) as n_left
    from _store.measurements
    inner join replaced using (field, band, telescope, epoch)
    where file_id != $file_id
    group by field, band, telescope, epoch, n_replaced
    having n_left < n_replaced
)

select count(*) as n_images, sum(n_left)::integer as n_rows
from mixed
