-- Give each row in `moves` its new `reason`, and put it in the table that goes with that.
update _store.rejected
set reason = moves.reason
from moves
where rejected.rowid = moves.place and moves.was is not null;

insert into _store.rejected by name
select measurements.*, moves.reason, true as usable
from _store.measurements
inner join moves on measurements.rowid = moves.place and moves.was is null;

delete from _store.measurements
where rowid in (select place from moves where was is null);

insert into _store.measurements by name
select * exclude (reason, raw, usable)
from _store.rejected
where reason is null;

delete from _store.rejected
where reason is null
