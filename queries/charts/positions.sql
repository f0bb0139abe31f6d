-- Each star's place on the field's map: arcseconds east and north, or else pixels.
select solutions.field, solutions.band, stars.star, stars.x, stars.y
from _store.solutions
inner join _store.stars using (run_id)
where stars.x is not null
