-- The stored tables of warehouse format 1. Users read the views; these belong to the package.
-- A released format is never edited: a change needs a new format number and a migration.

create schema _store;

create table _store.about (key varchar, value varchar);

-- What was ingested ------------------------------------------------------------------------------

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

-- What was derived -------------------------------------------------------------------------------

create table _store.pairs (
    field varchar,
    band varchar,
    settings varchar,
    system varchar,  -- the magnitude system, if the user has named it
    revision integer default 0,  -- grows when the data, targets, exclusions or settings change
    scale_revision integer default 0,  -- grows when the user changes the zero point
    plain_run_id integer,  -- the last calibration
    run_id integer  -- the run in use: the same, unless colour was fitted jointly on top of it
);

create table _store.runs (
    run_id integer,
    field varchar,
    band varchar,
    revision integer,
    settings varchar,
    noise varchar,
    joint_index varchar,
    version varchar,
    finished_at timestamp,
    seconds double,
    n_rows bigint,
    n_stars integer,
    rounds integer,
    converged boolean,
    error varchar
);

create table _store.rounds (run_id integer, round integer, change double);

create table _store.epochs (
    run_id integer,
    telescope varchar,
    frame varchar,
    epoch double,
    last_epoch double,
    offset_mag double,
    offset_err double,
    sigma double,
    sigma_err double,
    n_stars integer,
    flag varchar
);

create table _store.telescopes (
    run_id integer,
    telescope varchar,
    offset_mag double,
    offset_err double,
    sigma double,
    sigma_err double,
    colour_slope double,
    n_epochs integer,
    flag varchar
);

create table _store.stars (
    run_id integer,
    star varchar,
    mean_mag double,
    mean_mag_err double,
    sigma double,
    sigma_err double,
    err_raw double,
    colour double,  -- in a joint run, what multiplies `colour_slope`
    n_epochs integer,
    is_target boolean,
    eligible boolean,
    in_ensemble boolean,
    reason varchar
);

create table _store.zero_points (
    field varchar,
    band varchar,
    run_id integer,
    source varchar,
    zero_point double,
    err double,
    scatter double,
    n_stars integer,
    n_clipped integer,
    system varchar,
    zero_mag_jy double
);

create table _store.colour_runs (
    field varchar,
    band varchar,
    method varchar,
    colour_index varchar,
    fitter varchar,
    problem varchar
);

-- The pairs that a colour correction rests on, as they stood when it was made.
create table _store.colour_inputs (
    field varchar,
    band varchar,
    input_field varchar,
    input_band varchar,
    input_run_id integer,
    scale_revision integer
);

-- A global correction also keeps the field's own lines, under method 'field', for comparison.
create table _store.colour_lines (
    field varchar,
    band varchar,
    method varchar,
    telescope varchar,
    slope double,
    slope_err double,
    intercept double,
    intercept_err double,
    covariance double,
    scatter double,
    n_stars integer,
    converged boolean
);

-- At magnitude m, a target's colour is colour + colour_per_mag * (m - mag).
create table _store.colour_targets (
    field varchar,
    band varchar,
    star varchar,
    colour double,
    colour_err double,
    mag double,
    colour_per_mag double
);

create table _store.checks (
    field varchar,
    band varchar,
    run_id integer,
    noise varchar,
    n_stars integer,
    n_variable integer,
    n_points integer,
    pull_spread double,
    core_spread double,
    beyond_4_sigma double,
    splitting double,
    recommended boolean
);
