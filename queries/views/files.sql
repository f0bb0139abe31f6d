-- One row per ingested file.
-- file_id: Its number, in order of ingestion.
-- ingested_at: When it was ingested (UTC).
select file_id, file, ingested_at
from _store.files
