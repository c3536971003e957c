-- A result of an earlier engine has no worst case. Migrating has every building assessed again.
ALTER TABLE building_result ADD COLUMN worst_case DOUBLE PRECISION, ADD COLUMN doubts JSONB;

ALTER TABLE finding
    DROP CONSTRAINT finding_kind_known,
    ADD CONSTRAINT finding_kind_known CHECK (kind IN ('near_zone', 'roof', 'not_proven'));

CREATE TABLE unproven_site (
    site_id BIGINT NOT NULL,
    since TIMESTAMP WITH TIME ZONE NOT NULL,
    event_id BIGINT,
    is_open BOOLEAN NOT NULL,
    proven_at TIMESTAMP WITH TIME ZONE,
    snapshots UUID[] NOT NULL,
    CONSTRAINT unproven_site_pkey PRIMARY KEY (site_id),
    CONSTRAINT unproven_site_site_id_fkey FOREIGN KEY(site_id) REFERENCES site_state (site_id) ON DELETE CASCADE,
    CONSTRAINT unproven_site_event_id_fkey FOREIGN KEY(event_id) REFERENCES change_event (id)
);

CREATE TABLE clearance (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    building_id BIGINT NOT NULL,
    event_id BIGINT NOT NULL,
    basis JSONB NOT NULL,
    cleared_at TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    lapsed_at TIMESTAMP WITH TIME ZONE,
    CONSTRAINT clearance_pkey PRIMARY KEY (id),
    CONSTRAINT clearance_event_id_fkey FOREIGN KEY(event_id) REFERENCES change_event (id)
);
CREATE INDEX clearance_building_id_idx ON clearance (building_id);
CREATE UNIQUE INDEX clearance_standing_idx ON clearance (building_id) WHERE lapsed_at IS NULL;
CREATE INDEX change_event_building_idx ON change_event (row_id, id) WHERE table_name = 'building' AND alters_field;

-- A protocol that cleared a violation clears the building too, on each storey where it has all of its bands.
-- When the building is assessed again, that lapses at once unless it covers the worst case.
WITH cleared AS (
    SELECT DISTINCT ON (v.building_id) v.building_id, v.evidence, step.event_id, step.happened_at,
        step.facts ->> 'building' AS building_code
    FROM violation AS v
    JOIN step ON step.site_id = v.site_id AND step.kind = 'violation.cleared' AND (step.facts ->> 'violation_id')::bigint = v.id
    WHERE v.state = 'cleared'
    ORDER BY v.building_id, step.id DESC
), point AS (
    SELECT building_id, r.storey, r.at_most, r.bands
    FROM cleared JOIN change_event AS e ON e.id = cleared.event_id JOIN protocol ON protocol.id = e.row_id,
        jsonb_to_recordset(protocol.results) AS r (building text, storey int, at_most float8, bands jsonb)
    WHERE e.table_name = 'protocol' AND r.building = building_code
), measured AS (
    SELECT building_id, jsonb_build_object('storey', storey, 'most_besides', 1 - max(at_most)) AS storey FROM point
    WHERE bands ?& ARRAY(SELECT jsonb_object_keys(bands) FROM point AS other WHERE other.building_id = point.building_id)
    GROUP BY building_id, point.storey
)
INSERT INTO clearance (building_id, event_id, basis, cleared_at)
SELECT building_id, event_id, evidence || jsonb_build_object('faint_sites', '[]'::jsonb, 'storeys', jsonb_agg(storey)), happened_at
FROM cleared JOIN measured USING (building_id) GROUP BY building_id, event_id, evidence, happened_at;
