"""A program that reads and imports files through the released names gets the released results."""

from datetime import date

import pytest

from tests.support.builders import row, write_csv

pytestmark = pytest.mark.filterwarnings("ignore:emfwatch:DeprecationWarning")


def test_an_import_takes_its_released_options_and_gives_its_released_outcome(registry, tmp_path):
    from readers.faults import Report
    from readers.mappings import PLAIN
    from registry_schema.antenna_imports import import_antennas
    from registry_schema.imports import Options, Outcome
    from registry_schema.merging import Change, Tally

    path = write_csv(tmp_path / "a.csv", row(), row(antenna="A2"))
    options = Options(actor="ann", mapping=PLAIN, dry_run=True, most_changes=1)
    with registry.engine.begin() as connection:
        outcome = import_antennas(connection, [path], options, Report())
    assert options.most_changes == 1
    assert outcome == Outcome(
        {"sites": Tally(added=1), "antennas": Tally(added=2)},
        [Change("site", "add", "S1"), Change("antenna", "add", "S1/A1")],
    )


def test_the_released_parsers_and_their_ranges_still_answer():
    from readers.cells import Number, truth

    from readers.antennas import parsers

    latitude = parsers(date(2024, 1, 1))["latitude"]
    assert (latitude("53,9"), latitude.span.high, truth("да")) == (53.9, 90, True)
    with pytest.raises(ValueError, match="out of range"):
        Number(span=latitude.span)("91")
