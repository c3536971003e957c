-- Coverage: the triggers of its two tables, and where a change to them can matter. exposure/assessment/coverage.py
-- decides what is covered.

-- How far coverage runs from a building, and a hole from a skipped one.
CREATE OR REPLACE FUNCTION coverage_margin_m() RETURNS float8 LANGUAGE sql IMMUTABLE AS 'SELECT 150::float8';

-- A box that holds all the land whose coverage a polygon or a hole with this bounding box bears on. That includes the
-- margins of the buildings that a polygon touches, since it takes those away.
CREATE OR REPLACE FUNCTION coverage_area(of_box box) RETURNS box LANGUAGE sql STABLE STRICT AS $$
    SELECT widened(bound_box(of_box, coalesce(box_around(area), of_box)), coverage_margin_m())
    FROM building_state WHERE area && of_box
$$;

-- A trigger function that sets a row's `area` to the bounding box of its `shape`.
CREATE OR REPLACE FUNCTION set_area() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    NEW.area := footprint_box(NEW.shape);
    RETURN NEW;
END
$$;

CREATE OR REPLACE TRIGGER set_area BEFORE INSERT OR UPDATE ON coverage FOR EACH ROW EXECUTE FUNCTION set_area();
CREATE OR REPLACE TRIGGER set_area BEFORE INSERT OR UPDATE ON skipped_building FOR EACH ROW EXECUTE FUNCTION set_area();
CALL watch('coverage');
CALL watch('skipped_building');

-- A trigger function that forgets each skipped building whose code has been entered, by whatever route.
CREATE OR REPLACE FUNCTION forget_entered() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT AS $$
BEGIN
    IF EXISTS (SELECT FROM skipped_building) THEN
        DELETE FROM skipped_building WHERE code IN (SELECT code FROM new_rows);
    END IF;
    RETURN NULL;
END
$$;
REVOKE ALL ON FUNCTION forget_entered FROM PUBLIC;
CREATE OR REPLACE TRIGGER forget_entered AFTER INSERT ON building
    REFERENCING NEW TABLE AS new_rows EXECUTE FUNCTION forget_entered();
