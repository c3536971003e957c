"""Protocols to import, and short views of obligations, violations and notices."""

import csv

from tests.support.builders import write_csv

INSTRUMENT = {
    "instrument": "Meter 7",
    "certificate": "C-1",
    "certificate_until": "2040-12-31",
    "instrument_from_mhz": 0.1,
    "instrument_to_mhz": 18000,
}


def obligations_due(registry, kind="measurement"):
    """Each open obligation of this kind, as its due date and its reasons' triggers."""
    rows = (row for row in registry.listing("due") if row.kind == kind)
    return [(str(row.due_on), *(reason["trigger"] for reason in row.details)) for row in rows]


def violation_states(registry):
    """Each open violation, as its site and its state."""
    return [(row.site, row.state) for row in registry.listing("violations")]


def confirmed(registry):
    """Each confirmed violation, as its site, its building and its figure."""
    rows = registry.listing("violations")
    return [(row.site, row.building, round(row.quotient, 2)) for row in rows if row.state == "confirmed"]


def notice_kinds(registry, like="%"):
    """The kinds of the notices so far, in order. `like` is an SQL pattern."""
    query = "SELECT kind FROM notice JOIN step ON id = step_id WHERE kind LIKE :like ORDER BY id"
    return [kind for (kind,) in registry.sql(query, like=like)]


def outdoors(*values, **changes):
    """A protocol's row for a point outdoors, with these readings in µW/cm²."""
    readings = {f"reading_{n}": value for n, value in enumerate(values or (1, 2, 3), 1)}
    return {"point": "P1", "height_m": 2, "frequency_mhz": 1800, "unit": "uW/cm2", **readings, **changes}


def indoors(storeys, value, **changes):
    """A protocol's rows for these storeys of HOME, with this reading at each prescribed height."""
    place = {"building": "HOME"} | changes
    return [
        outdoors(value, value, value, point=f"F{storey}", storey=storey, height_m=height_m, **place)
        for storey in storeys
        for height_m in (0.5, 1, 1.7)
    ]


def just_now(registry):
    """The day and the time of readings that were taken after every change so far."""
    now = registry.value("SELECT (registry_now() + interval '1 second') AT TIME ZONE time_zone FROM setting")
    return {"measured_on": now.date(), "time": f"{now:%H:%M:%S}"}


def submit(registry, cli, folder, *rows, **head):
    """Imports a protocol, by default of this moment, and gives the command's output."""
    head = {"protocol": "P-1", "site": "S1"} | ({} if "measured_on" in head else just_now(registry)) | head
    path = write_csv(folder / "protocol.csv", *(INSTRUMENT | head | row for row in rows))
    output = cli("import", "measurements", path).out
    registry.settle()
    return output


def plan_rows(cli, value=1, site="S1"):
    """A protocol's rows for every point of the site's survey plan, with this reading in µW/cm²."""
    rows = csv.DictReader(cli("survey-plan", site, "--format", "csv").out.splitlines())
    readings = {f"reading_{n}": value for n in (1, 2, 3)} | {"unit": "uW/cm2"}
    return [{name: cell for name, cell in row.items() if cell} | readings for row in rows]
