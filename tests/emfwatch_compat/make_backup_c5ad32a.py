"""Makes `backup_c5ad32a.zip`: a registry that the release left with work of every kind still to do.

It uses that release's own fixtures. Copy it to `tests/console/` in a checkout of the release, and run it there:

    BACKUP=backup_c5ad32a.zip pytest tests/console/make_backup_c5ad32a.py
"""

import os

from daemon.desk import asking
from tests.support.places import row, write_csv

from tests.support.console import filled_in, id_of
from workers import impact


def request_every_task(desk, folder, form, protocol):
    site, antenna, building = (
        id_of(desk.registry, *pair) for pair in (("site", "S1"), ("antenna", "A1"), ("building", "HOME"))
    )
    antennas = write_csv(folder / "antennas.csv", row(antenna="A2"), row(antenna="A3", height_m="high")).read_bytes()
    readings = filled_in(form, desk.registry.value("SELECT registry_today()")).replace("P-1", protocol)
    requests = [
        ("/what-if", {}, {"json": {"edits": [{"antenna_id": antenna, "values": {"power_w": 160}}]}}),
        (f"/sites/{site}/remedies", {}, {}),
        (f"/antennas/{antenna}/headroom", {}, {}),
        (f"/antennas/{antenna}/section", {}, {}),
        (f"/buildings/{building}/explanation", {}, {}),
        (f"/sites/{site}/dossier", {"format": "json", "language": "uk"}, {}),
        ("/exports", {"kind": "violations"}, {}),
        ("/imports", {"kind": "antennas", "dry_run": True}, {"files": {"file": ("antennas.csv", antennas)}}),
    ]
    for_regulators = [
        (f"/sites/{site}/survey-plan", {}, {}),
        (f"/sites/{site}/approval", {}, {"json": {"note": "As built"}}),
        # It has one row of readings, so that it clears nothing.
        ("/protocols", {}, {"files": {"file": ("protocol.csv", "\n".join(readings.splitlines()[:2]))}}),
    ]
    for role, own in (("operator", requests), ("regulator", requests + for_regulators)):
        api = desk.api(role)
        for path, query, body in own:
            answer = api.post(path, params={"wait": 0} | query, **body)
            assert answer.status_code in (200, 202), answer.text


def test_make_the_backup(desk, cli, monkeypatch, tmp_path):
    town = desk.registry
    monkeypatch.setenv("EMFWATCH_ACTOR", "tester")
    cli("approve", "S1")
    cli("contacts", "add", "office@example.org", "--regulator", "--language", "ru")
    cli("contacts", "add", "aster@example.org", "--operator", "Aster")
    cli("declare", "S1", "repair")
    town.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    form = cli("survey-plan", "S1", "--format", "csv").out
    request_every_task(desk, tmp_path, form, "P-1")
    town.settle()
    # Finished dossiers and sections would be nearly all of the backup's size.
    town.sql("DELETE FROM task WHERE kind = 'section' AND viewer IS NOT NULL")
    town.sql("UPDATE task SET file = '' WHERE kind = 'dossier'")

    monkeypatch.setattr(asking, "wake", lambda _: None)
    request_every_task(desk, tmp_path, form, "P-2")
    town.sql("UPDATE antenna SET power_w = 90 WHERE code = 'A1'")
    impact.route(town.engine)
    town.sql("UPDATE building SET height_m = 39 WHERE code = 'HOME'")
    cli("backup", os.environ["BACKUP"])
