-- The parameters of each calibration in use.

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
