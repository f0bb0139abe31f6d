-- Nights on which a telescope took bad images, worst first.
select
    epochs.telescope,
    floor(epochs.epoch + nights.shift)::integer as night,
    count(distinct epochs.field) as n_fields,
    count(*) as n_bad,
    max(epochs.sigma) as worst_sigma,
    string_agg(distinct epochs.field, ', ' order by epochs.field) as fields
from epochs
inner join _store.nights using (telescope)
where epochs.is_bad
group by all
order by n_fields desc, worst_sigma desc, night, telescope
