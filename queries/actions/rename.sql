-- Put back each {role} of {table} as its file gave it, and then apply the renames that stand.
update _store.{table} as stored
set {role} = given_{role}, given_{role} = null
where given_{role} is not null and file_id >= $since;

update _store.{table} as stored
set {role} = renames.name, given_{role} = renames.given
from _store.renames
where
    renames.role = '{role}'
    and renames.given = stored.{role}
    and coalesce(renames.field = stored.field, true)
    and coalesce(renames.only_on = stored.telescope, true)
    and stored.file_id >= $since
