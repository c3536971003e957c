-- Each site with each protected building at which it is not proven: the worst case there is over 1, the site's part of
-- that is the responsible share or more, and no standing measurement has cleared the building.
CREATE OR REPLACE VIEW unproven_building AS
SELECT site_id, building_id FROM finding
WHERE kind = 'not_proven' AND NOT EXISTS (SELECT FROM clearance WHERE building_id = finding.building_id AND lapsed_at IS NULL);
