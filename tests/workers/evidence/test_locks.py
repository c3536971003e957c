"""Imports of protocols beside writers and one another."""

from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import text

from readers.files.errors import Report
from readers.measurements import read_protocols
from tests.support.builders import antenna, home, site, write_csv
from tests.support.compliance import INSTRUMENT, confirmed, indoors, outdoors, plan_rows
from workers.measurements import protocols


def test_an_import_does_not_wait_for_a_writer_of_the_site_and_sets_the_date_afterwards(town, cli, tmp_path):
    head = INSTRUMENT | {"protocol": "P-1", "site": "S1", "measured_on": "2030-02-20"}
    path = write_csv(tmp_path / "protocol.csv", *(head | row for row in plan_rows(cli)))
    with town.engine.connect() as writer, town.engine.begin() as importer:
        writer.execute(text("SELECT 1 FROM site FOR NO KEY UPDATE"))
        importer.execute(text("SET LOCAL lock_timeout = '5s'"))
        protocols.submit_all(importer, read_protocols([path], Report()))
    town.settle()
    assert str(town.value("SELECT last_measured_on FROM site")) == "2030-02-20"


def test_two_imports_of_the_same_protocols_at_once_store_each_once(town_of, tmp_path):
    town = town_of([site(), site("S2", antenna(5000))], [home()])
    head = INSTRUMENT | {"measured_on": "2030-02-20"}
    rows = [head | {"protocol": "A", "site": "S1"} | row for row in indoors([10], 35)]
    both = read_protocols([write_csv(tmp_path / "p.csv", *rows, head | outdoors(protocol="B", site="S2"))], Report())

    def enter(in_order):
        with town.engine.begin() as connection:
            return sum(judgement.is_new for judgement in protocols.submit_all(connection, in_order))

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(enter, [both, both[::-1]])) == [0, 2]
    assert confirmed(town) == [("S1", "HOME", 3.5)]
