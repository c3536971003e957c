"""A street with three operators, and clients of the console and the API."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass

from fastapi import FastAPI
from sqlalchemy import select

from daemon.access import accounts, credentials, probes
from exposure.measurement.log_protocols import LogDetails
from registry_schema.models.console import Account
from tests.support.builders import antenna, home, site
from tests.support.compliance import INSTRUMENT
from tests.support.registry import Registry

SCRIPT = "<script>alert(1)</script>"
# What the operator Aster must never learn of Birch's equipment.
SECRETS = ("BIRCH-SITE", "BIRCH-PANEL", "2137.5", "2,137.5", "37.125", "Birch Lane")


def populate(registry):
    """Adds three sites. Aster's S1 brings HOME to 0.64 of the limit, Birch's adds a little, and Cedar's is far off."""
    birch = antenna(0, 300, "BIRCH-PANEL", azimuth_deg=180.0, frequency_mhz=2137.5, power_w=37.125)
    sites = [
        site("S1", operator="Aster", region="Північ", name=SCRIPT, address="вулиця Їжакевича, 5"),
        site("BIRCH-SITE", birch, operator="Birch", address="Birch Lane", open_country=True),
        site(SCRIPT, antenna(5000, 0, code=SCRIPT), operator="Cedar", region=SCRIPT),
    ]
    registry.add(sites, [home(), home(SCRIPT + "!", (4990, 30, 5010, 42), address=SCRIPT)])
    registry.settle()


def id_of(registry, table, code):
    return registry.value(f"SELECT id FROM {table} WHERE code = :code", code=code)


def account_for(connection, role):
    """The id of the role's account, which is made if need be. The operator is Aster."""
    name = f"the-{role}"
    known = connection.scalar(select(Account.id).filter_by(name=name))
    return known or accounts.add(connection, name, role, "Aster" if role == "operator" else None)


def filled_in(form, today, reading=1, time=""):
    """A survey plan's form as a protocol, with the same reading in µW/cm² everywhere."""
    rows = list(csv.DictReader(io.StringIO(form.removeprefix("\ufeff"))))
    values = INSTRUMENT | {"protocol": "P-1", "measured_on": today, "time": time, "unit": "uW/cm2"}
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]))
    writer.writeheader()
    writer.writerows(row | values | {f"reading_{n}": reading for n in (1, 2, 3)} for row in rows)
    return text.getvalue()


def form_token(client, path="/sign-in"):
    return re.search(r'name="csrf" value="(\w+)"', client.get(path).text)[1]


@dataclass
class Clients:
    """Makes HTTP clients of the application, for each role. `anonymous` makes one with no credentials."""

    registry: Registry
    app: FastAPI
    anonymous: Callable

    def secret(self, role, kind):
        """A new token or sign-in link's key for the role."""
        with self.registry.engine.begin() as connection:
            return credentials.issue(connection, account_for(connection, role), kind, credentials.LINK_LIFETIME)[1]

    def probe_token(self):
        """The token of a new fixed probe at HOME."""
        details = LogDetails(site="S1", building="HOME", height_m=1.5, band_mhz=(0.1, 8000))
        with self.registry.engine.begin() as connection:
            return probes.add(connection, "the-probe", details, None)

    def api(self, role):
        """A client of the API, with the role's token."""
        client = self.anonymous()
        client.base_url = "http://testserver/api/v1"
        client.headers["Authorization"] = f"Bearer {self.secret(role, 'token')}"
        return client

    def browser(self, role=None):
        """A client of the console, signed in by a link, that sends the token that the pages' forms carry."""
        client = self.anonymous()
        if role:
            assert client.get("/welcome", params={"key": self.secret(role, "link")}).status_code == 200
        client.headers["X-CSRF-Token"] = form_token(client)
        return client
