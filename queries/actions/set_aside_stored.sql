-- Move the measurements listed in `moved` to the rejected rows.
insert into _store.rejected by name
select measurements.*, moved.reason, moved.replaced_by
from _store.measurements
inner join moved on measurements.rowid = moved.stored_row;

delete from _store.measurements
where rowid in (select stored_row from moved)
