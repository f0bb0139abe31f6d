-- The findings, less those whose mend is in place.
select *
from _store.findings
where
    kind != 'target_offset'
    or (field, band) not in (
        select (field, band)
        from _store.products
        where step = 'alignment' and recipe is not null
    )
