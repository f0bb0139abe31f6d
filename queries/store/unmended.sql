-- The findings, less an offset of the target that a later step has dealt with. A colour correction
-- reports for itself whether the offset is still there.
select *
from _store.findings
where
    kind != 'target_offset'
    or (
        (field, band) not in (
            select (field, band)
            from _store.products
            where step = 'alignment' and recipe is not null
        )
        and (step = 'colour' or (field, band) not in (select (field, band) from _store.colour_lines))
    )
