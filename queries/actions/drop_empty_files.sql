-- Forget the files of which no row is left, and that have replaced none.
delete from _store.files
where
    file_id not in (select distinct file_id from _store.measurements)
    and file_id not in (select distinct file_id from _store.rejected)
    and file_id not in (select replaced_by from _store.rejected where replaced_by is not null);

delete from _store.overlaps where file_id not in (select file_id from _store.files)
