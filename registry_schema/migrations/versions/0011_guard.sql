-- Who made an earlier change is not known, so it keeps the effect that it had.
ALTER TABLE change_event ADD COLUMN by_regulator BOOLEAN DEFAULT true NOT NULL;
