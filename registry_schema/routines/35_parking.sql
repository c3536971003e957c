-- Sites left out of every calculation because they crash it.
CREATE OR REPLACE VIEW parked_site AS
SELECT site_id, problems FROM site_state JOIN snapshot ON digest = snapshot WHERE problems <> '{}' AND content ? 'parked';
