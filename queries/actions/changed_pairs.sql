-- The pairs to which file $file_id has added measurements, or in which it has replaced some.
select field, band from _store.measurements where file_id = $file_id
union
select field, band from _store.rejected where replaced_by = $file_id
