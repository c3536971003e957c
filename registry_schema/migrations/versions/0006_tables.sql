ALTER TABLE site
    ADD owner_name text,
    ADD owner_affiliation text,
    ADD owner_address text,
    ADD designer text,
    ADD commissioned_year integer,
    ADD roof_height_m double precision,
    ADD CONSTRAINT site_commissioned_year_range CHECK (commissioned_year >= 1890 AND commissioned_year <= 2200),
    ADD CONSTRAINT site_roof_height_m_range CHECK (roof_height_m >= 0 AND roof_height_m <= 1000);

ALTER TABLE antenna
    ADD transmitter_model text,
    ADD modulation text,
    ADD polarization text,
    ADD antenna_model text,
    ADD cable_type text,
    ADD cable_loss_db_per_100m double precision,
    ADD cable_length_m double precision,
    ADD hours_per_day double precision,
    ADD CONSTRAINT antenna_cable_loss_db_per_100m_range
        CHECK (cable_loss_db_per_100m >= 0 AND cable_loss_db_per_100m <= 1000),
    ADD CONSTRAINT antenna_cable_length_m_range CHECK (cable_length_m >= 0 AND cable_length_m <= 10000),
    ADD CONSTRAINT antenna_hours_per_day_range CHECK (hours_per_day > 0 AND hours_per_day <= 24);
