"""A real registry for one test, with the workers' part done in the test's own process."""

from dataclasses import dataclass

from sqlalchemy import Engine, text

from daemon.access.scope import WHOLE_REGISTER
from daemon.services import listings, reports
from registry_schema.database import repeatable_read
from registry_schema.importing import loading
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
    url: str
    engine: Engine

    def sql(self, statement, **parameters):
        with self.engine.begin() as connection:
            result = connection.execute(text(statement), parameters)
            return result.all() if result.returns_rows else result.rowcount

    def value(self, statement, **parameters):
        [(value,)] = self.sql(statement, **parameters)
        return value

    def add(self, sites=(), buildings=(), patterns=(), baseline=True):
        with self.engine.begin() as connection:
            loading.set_actor(connection, "tester", baseline=baseline)
            loading.load_patterns(connection, patterns)
            loading.load_sites(connection, sites)
            loading.load_buildings(connection, buildings)

    def settle(self):
        """Does here what a worker does when it is woken."""
        jobs.work(self.engine, 600)
        assert self.sql("SELECT kind, key, error FROM job") == []

    def change(self, statement, **parameters):
        self.sql(statement, **parameters)
        self.settle()

    def listing(self, name, **parameters):
        """The rows that the command of that name lists."""
        with self.engine.connect() as connection:
            return _LISTINGS[name](connection, **parameters)

    def statuses(self):
        return {row.site: row.reason or row.status for row in self.listing("sites")}

    def differences(self):
        with repeatable_read(self.engine) as connection:
            return list(differences(connection))

    def set_clock(self, moment):
        """The clock runs on from there."""
        shift = self.value("SELECT (CAST(:moment AS timestamptz) - clock_timestamp())::text", moment=moment)
        body = f"SELECT clock_timestamp() + interval '{shift}'".replace(":", r"\:")
        self.sql(f"CREATE OR REPLACE FUNCTION registry_now() RETURNS timestamptz LANGUAGE sql AS $${body}$$")
