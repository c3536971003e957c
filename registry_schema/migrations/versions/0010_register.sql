-- A stored tilt of 0 may have been stated or not. It stays, and counts as stated.
ALTER TABLE antenna
    ALTER COLUMN downtilt_deg DROP NOT NULL,
    ALTER COLUMN downtilt_deg DROP DEFAULT,
    ADD COLUMN height_from TEXT,
    ADD COLUMN band_low_mhz DOUBLE PRECISION,
    ADD COLUMN band_high_mhz DOUBLE PRECISION,
    ADD CONSTRAINT antenna_height_from_known CHECK (height_from IN ('ground')),
    ADD CONSTRAINT antenna_band_low_mhz_range CHECK (band_low_mhz > 0 AND band_low_mhz <= 3e+06),
    ADD CONSTRAINT antenna_band_high_mhz_range CHECK (band_high_mhz > 0 AND band_high_mhz <= 3e+06),
    ADD CONSTRAINT antenna_band_holds_frequency
        CHECK (num_nonnulls(band_low_mhz, band_high_mhz) <> 1 AND frequency_mhz BETWEEN band_low_mhz AND band_high_mhz);

ALTER TABLE building
    ADD COLUMN roof TEXT,
    ADD CONSTRAINT building_roof_known CHECK (roof IN ('concrete', 'metal', 'brick', 'wood', 'tiles', 'glass'));
