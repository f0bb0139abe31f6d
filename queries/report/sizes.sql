-- Each field in order, with the rows that its calibrations took.
select field, coalesce(sum(runs.n_rows), 0)::bigint as n_rows
from status
left join (from runs where is_current) as runs using (field, band)
group by field
order by field
