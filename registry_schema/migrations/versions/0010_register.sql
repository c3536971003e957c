-- A stored tilt of 0 may have been stated or not. It stays, and counts as stated.
ALTER TABLE antenna
    ALTER COLUMN downtilt_deg DROP NOT NULL,
    ALTER COLUMN downtilt_deg DROP DEFAULT,
    ADD COLUMN height_from TEXT,
    ADD CONSTRAINT antenna_height_from_known CHECK (height_from IN ('ground'));

ALTER TABLE building
    ADD COLUMN roof TEXT,
    ADD CONSTRAINT building_roof_known CHECK (roof IN ('concrete', 'metal', 'brick', 'wood', 'tiles', 'glass'));
