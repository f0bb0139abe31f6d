-- Why rows of $field were set aside. A row whose field could not be read counts for every field.
select reason, count(*) as n
from rejected
where coalesce(field = $field, true)
group by reason
order by n desc, reason
