-- One row per ingested file.
-- file_id: Its number, in order of ingestion.
-- ingested_at: When it was ingested (UTC).
-- time_scale: The scale of its times: UTC, or another such as HJD or BJD_TDB.
select file_id, file, ingested_at, coalesce(time_scale, 'UTC') as time_scale
from _store.files
