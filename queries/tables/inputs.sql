-- What was ingested.

create table _store.about (key varchar, value varchar);

create table _store.files (file_id integer, file varchar, ingested_at timestamp);

create table _store.measurements (
    file_id integer,
    row bigint,
    field varchar not null,
    band varchar not null,
    star varchar not null,
    telescope varchar not null,
    epoch double not null,
    frame varchar,
    mag double not null,
    err double not null,
    airmass double,
    seeing double
);

-- A measurement that was replaced keeps its values here, and returns if its replacement is removed.
create table _store.rejected (
    file_id integer,
    row bigint,
    field varchar,
    band varchar,
    star varchar,
    telescope varchar,
    epoch double,
    frame varchar,
    mag double,
    err double,
    airmass double,
    seeing double,
    reason varchar,
    raw varchar,
    replaced_by integer
);

-- Other files that held some of a file's rows too. Those rows are stored once, under `file_id`.
create table _store.overlaps (file_id integer, repeated_by varchar);
