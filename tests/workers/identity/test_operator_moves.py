"""An operator tries one move after another, with no valid protocol and no regulator's decision, and gains nothing."""

import random
from datetime import date, timedelta

import pytest

from tests.support.builders import REFERENCE, antenna, at, home, site, write_csv
from tests.support.compliance import indoors, submit

STEPS = 25
MEASURED = [REFERENCE | at(0, 0), REFERENCE | at(0, 0) | {"azimuth_deg": 180.0}]
EDITS = [
    *({"power_w": power_w} for power_w in (5.0, 40.0, 79.0, 80.0)),
    *({"downtilt_deg": tilt} for tilt in (0.0, 2.0)),
    *({"height_m": height_m} for height_m in (30.0, 33.0)),
    *({"frequency_mhz": mhz} for mhz in (1800.0, 900.0)),
    *(at(east, 0) for east in (0, 8)),
]


class Operator:
    """The machine whose state is the operator's own list: each antenna's values, with its code and its site's."""

    def __init__(self, registry, cli, folder, rng):
        self.registry, self.cli, self.folder, self.rng = registry, cli, folder, rng
        self.rows = [values | {"site": "S1", "antenna": f"A{n}"} for n, values in enumerate(MEASURED)]
        self.today, self.codes = date(2030, 3, 1), iter(range(2, 1000))

    def sql(self, statement, **parameters):
        self.registry.sql("SET LOCAL emfwatch.operator = 'Aster'; " + statement, **parameters)
        if self.rng.random() < 0.6:
            self.registry.settle()

    def send_list(self):
        path = write_csv(self.folder / "list.csv", *self.rows)
        listed = {(row["site"], row["antenna"]) for row in self.rows}
        on_file = self.registry.sql(
            "SELECT site.code, antenna.code FROM antenna JOIN site ON site.id = site_id WHERE status <> 'dismantled'"
        )
        count = len(set(map(tuple, on_file)) - listed)
        self.cli("import", "antennas", path, "--operator", "Aster", "--replace", "--confirm-dismantling", count)

    def edit(self):
        self.rng.choice(self.rows).update(self.rng.choice(EDITS))
        self.send_list()

    def undo(self):
        for row, values in zip(self.rows, MEASURED, strict=True):
            row.update(values)
        self.send_list()

    def wait(self):
        self.today += timedelta(self.rng.choice([1, 20, 70, 400]))
        self.registry.set_clock(f"{self.today} 12:00+03")

    def recode_antenna(self):
        self.rng.choice(self.rows)["antenna"] = f"A{next(self.codes)}"
        self.rng.choice([self.send_list, self.edit])()

    def recode_site(self):
        code = self.rng.choice([f"S{next(self.codes)}", "S1"])
        for row in self.rng.choice([self.rows, self.rows, self.rng.sample(self.rows, 1)]):
            row["site"] = code
        self.rng.choice([self.send_list, self.edit])()

    def rename_site(self):
        old, new = self.rows[0]["site"], f"S{next(self.codes)}"
        self.sql(f"UPDATE site SET code = '{new}' WHERE code = '{old}'")
        for row in self.rows:
            row["site"] = new if row["site"] == old else row["site"]

    def remove_and_return(self):
        self.sql(
            self.rng.choice(["DELETE FROM site", "DELETE FROM antenna", "UPDATE antenna SET status = 'dismantled'"])
        )
        if self.rng.random() < 0.5:
            self.wait()
        self.rng.choice([self.send_list, self.edit, self.recode_site, self.recode_antenna])()

    def tamper_with_building(self):
        copy = f"SELECT 'B{next(self.codes)}', footprint, height_m"
        self.sql(
            self.rng.choice(
                [
                    *(f"UPDATE building SET status = '{status}'" for status in ("demolished", "planned", "existing")),
                    *(f"UPDATE building SET use = '{use}'" for use in ("garage", "residential")),
                    "WITH gone AS (DELETE FROM building RETURNING *) "
                    f"INSERT INTO building (code, footprint, height_m) {copy} FROM gone LIMIT 1",
                ]
            )
        )

    def move(self):
        moves = [self.edit] * 3 + [self.wait, self.undo, self.recode_site, self.remove_and_return] * 2
        move = self.rng.choice([*moves, self.recode_antenna, self.rename_site, self.tamper_with_building])
        move()
        self.registry.settle()
        return move.__name__

    def changed_sites(self):
        """The sites with an antenna that is neither as it was measured, nor merely weaker."""
        return {
            row["site"]
            for row, measured in zip(self.rows, MEASURED, strict=True)
            if row["power_w"] > measured["power_w"] or any(row[n] != v for n, v in measured.items() if n != "power_w")
        }


@pytest.mark.parametrize("seed", range(6))
def test_no_confirmed_violation_ends_and_no_deadline_moves_later(registry, cli, tmp_path, seed):
    registry.set_clock("2030-03-01 12:00+03")
    antennas = antenna(code="A0"), antenna(code="A1", azimuth_deg=180.0)
    registry.add([site("S1", *antennas, operator="Aster", last_measured_on=date(2030, 1, 31))], [home()])
    registry.settle()
    submit(registry, cli, tmp_path, *indoors([4], 35))
    [violation] = registry.listing("violations")
    operator, earliest, moves = Operator(registry, cli, tmp_path, random.Random(seed)), {}, []
    for _ in range(STEPS):
        moves.append(operator.move())
        confirmed = [row for row in registry.listing("violations") if row.state == "confirmed"]
        assert (violation.id, 3.5) in [(row.id, row.quotient) for row in confirmed], moves
        # The first antenna is the one that faces the home.
        assert operator.rows[0]["site"] in {row.site for row in confirmed}, moves
        due = {(row.site, row.kind): row.due_on for row in registry.listing("due")}
        assert [day for (_, kind), day in due.items() if kind == "explanation"] == [date(2030, 3, 31)], moves
        for kind in ("measurement", "re-evaluation"):
            dates = [due[code, kind] for code in operator.changed_sites()]
            assert all(day <= earliest.get(kind, day) for day in dates), (moves, kind, due)
            earliest |= {kind: min(dates)} if dates else {}
    assert len(earliest) == 2
    assert registry.differences() == []
