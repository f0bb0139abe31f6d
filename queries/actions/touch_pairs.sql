-- Record that the pairs in `changed` have new input.
insert into _store.pairs by name
select distinct field, band
from changed
anti join _store.pairs using (field, band);

update _store.pairs
set revision = revision + 1
where (field, band) in (select (field, band) from changed)
