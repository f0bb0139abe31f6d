-- What has been derived, and from what.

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
