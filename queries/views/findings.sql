-- One row per finding: what the last calibration noticed, and what to do.
-- kind: What sort of thing it is.
-- severity: warning, which needs a look, or note.
-- subject: The telescope, file, star or image that it is about, if one is.
-- message: The evidence and the mend.
select
    findings.field,
    findings.band,
    findings.kind,
    findings.severity,
    findings.subject,
    findings.message,
    list_contains(states.stale, findings.step) as stale
from _store.unmended as findings
inner join _store.states using (field, band)
order by findings.severity desc, findings.field, findings.band, findings.kind, findings.subject
