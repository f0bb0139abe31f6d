-- What the user has decided.

create table _store.targets (field varchar, star varchar);

-- A null matches anything. A row names either a star or images.
create table _store.exclusions (
    field varchar,
    band varchar,
    star varchar,
    telescope varchar,
    epoch double,
    frame varchar,
    reason varchar
);

create table _store.catalogue (field varchar, band varchar, star varchar, mag double, err double);
