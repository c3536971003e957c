"""Stored results name their inputs by digest, so what goes into a digest must never change by accident."""

import hashlib
from uuid import UUID

from exposure.antennas.patterns import ReferenceData
from exposure.model.records import Antenna, Site
from tests.support.builders import site
from workers.inputs.snapshots import SnapshotWriter


def test_a_sites_digest_is_of_the_stated_values_that_can_alter_its_field():
    antenna = Antenna(code="A1", latitude=53.9, longitude=27.56, height_m=30.0, frequency_mhz=900.0, eirp_w=100.0)
    text = (
        '{"antennas": [{"eirp_w": 100.0, "frequency_mhz": 900.0, "height_m": 30.0, "latitude": 53.9, '
        '"longitude": 27.56}], "background": null, "patterns": {}}'
    )
    digest = SnapshotWriter().add_site(Site(code="S1", name="Hill", antennas=(antenna,)), ReferenceData())
    assert digest == UUID(bytes=hashlib.sha256(text.encode()).digest()[:16])


def test_a_sites_zones_name_their_inputs_under_the_stored_keys(registry):
    registry.add([site(), Site(code="EMPTY", antennas=())])
    registry.settle()
    stored = dict(registry.sql("SELECT code, inputs FROM site_result JOIN site ON id = site_id"))
    assert stored["EMPTY"].keys() == {"rules", "engine_version"}
    assert stored["S1"].keys() == {"rules", "engine_version", "site", "sites", "top_m", "terrain"}
    assert stored["S1"]["sites"] == [stored["S1"]["site"]]
