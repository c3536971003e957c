-- Parked sites: those that are left out of every calculation because they crash it. Their snapshots say so.
CREATE OR REPLACE VIEW parked_site AS
SELECT site_id, problems FROM site_state JOIN snapshot ON digest = snapshot WHERE problems <> '{}' AND content ? 'parked';
