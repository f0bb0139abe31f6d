-- Why each field's rows were set aside, and how many of them were a target's.
select field, reason, count(*) as n, count(targets.star) as n_target
from rejected
left join _store.targets using (field, star)
group by all
