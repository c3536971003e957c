"""Makes `protocols_c5ad32a.zip`: a registry in which the release has misjudged protocols, each at a site of its own.

It uses that release's own fixtures. Copy it to `tests/` in a checkout of the release, and run it there:

    BACKUP=protocols_c5ad32a.zip pytest tests/make_protocols_c5ad32a.py
"""

import csv
import os
from datetime import date

from tests.support.duties import indoors, outdoors, submit
from tests.support.places import antenna, at, home, site

CODES = ("LOST", "WALL", "ZEROS", "POINT", "SOUND", "KEPT", "LATE")


def test_make_the_backup(registry, cli, tmp_path):
    def measure(code, *rows, **head):
        submit(registry, cli, tmp_path, *rows, site=code, protocol=f"P-{code}", **head)

    east = {code: 5000 * number for number, code in enumerate(CODES)}
    registry.set_clock("2024-03-01 12:00+03")
    sites = [site(code, antenna(x), last_measured_on=date(2024, 1, 31)) for code, x in east.items()]
    registry.add(sites, [home(code, (x - 10, 70, x + 10, 82)) for code, x in east.items()])
    registry.settle()
    raised = "UPDATE antenna SET power_w = {} FROM site WHERE site.id = site_id AND site.code IN ({})"
    registry.change(raised.format(80, "'ZEROS', 'SOUND'"))
    registry.change(raised.format(45, "'LOST', 'POINT', 'LATE'"))
    registry.set_clock("2024-03-10 12:00+03")
    measure("LOST", *indoors([10], 35, building="LOST"), measured_on="2024-02-20")
    measure("WALL", outdoors(35, 35, 35, **at(east["WALL"], 69.5)))
    measure("ZEROS", *indoors(range(1, 13), 0, building="ZEROS"))
    measure("POINT", outdoors())
    plan = [
        {name: cell for name, cell in row.items() if cell} | {"unit": "uW/cm2", "reading_1": 0.5, "minutes": 6}
        for row in csv.DictReader(cli("survey-plan", "SOUND", "--format", "csv").out.splitlines())
    ]
    measure("SOUND", *plan, *indoors([9, 12], 0.5, building="SOUND"))
    measure("KEPT", *indoors([4], 15, building="KEPT"))
    registry.change("UPDATE building SET code = 'RENAMED' WHERE code = 'KEPT'")
    registry.change("DELETE FROM site WHERE code = 'KEPT'; DELETE FROM building WHERE code = 'RENAMED'")
    registry.add(
        [site("KEPT", antenna(east["KEPT"]))], [home("RENAMED", (east["KEPT"] - 10, 70, east["KEPT"] + 10, 82))]
    )
    registry.settle()
    cli("backup", os.environ["BACKUP"])
