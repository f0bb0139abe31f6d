-- Note which measurements of $field have more than one usable row.
insert into _store.repeated
with keyed as not materialized (
    select
        field,
        band,
        star,
        telescope,
        epoch,
        frame,
        hash(band, star, telescope, epoch, frame) as code
    from _store.source
    where field = $field and reason is null
)

select distinct field, band, star, telescope, epoch, frame
from keyed
where code in (select code from keyed group by code having count(*) > 1)
