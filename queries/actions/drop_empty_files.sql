-- Forget the files of which no row is left.
delete from _store.files
where
    file_id not in (select distinct file_id from _store.measurements)
    and file_id not in (select distinct file_id from _store.rejected);

delete from _store.overlaps where file_id not in (select file_id from _store.files)
