"""A real registry for one test, with the workers' part done in the test's own process."""

from dataclasses import dataclass

import shapely
from sqlalchemy import Engine, text

from daemon.access.scope import WHOLE_REGISTER
from daemon.services import listings, reports
from registry_schema.database import repeatable_read
from registry_schema.importing import loading
from tests.support.builders import in_degrees
from workers.pipeline import jobs
from workers.pipeline.verification import differences

_LISTINGS = {
    "sites": reports.sites,
    "buildings": reports.buildings,
    "due": reports.obligations,
    "violations": lambda connection: listings.all_violations(connection, WHOLE_REGISTER),
    "conflicts": lambda connection: listings.conflicts(connection, WHOLE_REGISTER),
}


@dataclass
class Registry:
    """A migrated database with no worker. Changes stay pending until `settle`."""

    url: str
    engine: Engine

    def sql(self, statement, **parameters):
        """Runs and commits a statement. Gives its rows, or else how many it touched."""
        with self.engine.begin() as connection:
            result = connection.execute(text(statement), parameters)
            return result.all() if result.returns_rows else result.rowcount

    def value(self, statement, **parameters):
        [(value,)] = self.sql(statement, **parameters)
        return value

    def add(self, sites=(), buildings=(), patterns=(), baseline=True):
        """Loads records, by default as existing installations."""
        with self.engine.begin() as connection:
            loading.set_actor(connection, "tester", baseline=baseline)
            loading.load_patterns(connection, patterns)
            loading.load_sites(connection, sites)
            loading.load_buildings(connection, buildings)

    def declare_coverage(self, box=(-20_000, -20_000, 20_000, 20_000), name="declared"):
        """Declares that the buildings on file are all there is in a box, which is in metres."""
        shape = shapely.to_geojson(in_degrees(shapely.box(*box)))
        self.sql("INSERT INTO coverage (name, shape) VALUES (:name, CAST(:shape AS jsonb))", name=name, shape=shape)

    def settle(self):
        """Routes and assesses all that is pending, as a worker would, and checks that no job is left."""
        jobs.work(self.engine, 600)
        assert self.sql("SELECT kind, key, error FROM job") == []

    def change(self, statement, **parameters):
        """Runs a statement, and assesses what it changed."""
        self.sql(statement, **parameters)
        self.settle()

    def listing(self, name, **parameters):
        """The rows that the command of that name lists."""
        with self.engine.connect() as connection:
            return _LISTINGS[name](connection, **parameters)

    def statuses(self):
        """Each site's status, or the reason if it has one, by code."""
        return {row.site: row.reason or row.status for row in self.listing("sites")}

    def differences(self):
        """What `emfwatch verify` would list."""
        with repeatable_read(self.engine) as connection:
            return list(differences(connection))

    def set_clock(self, moment):
        """Sets the registry's clock to this moment, from which it runs on."""
        shift = self.value("SELECT (CAST(:moment AS timestamptz) - clock_timestamp())::text", moment=moment)
        body = f"SELECT clock_timestamp() + interval '{shift}'".replace(":", r"\:")
        self.sql(f"CREATE OR REPLACE FUNCTION registry_now() RETURNS timestamptz LANGUAGE sql AS $${body}$$")
