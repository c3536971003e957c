"""The form keeps up with the readers, and the kind of an upload is guessed."""

import io
from typing import get_args

import pytest
from fastapi import UploadFile

from daemon.console.importing import labels
from daemon.services.importing.kinds import UploadKind, columns_of, guess_kind
from readers.files.accounts import ColumnOutcome, RowOutcome, TableOutcome
from readers.tabular.mappings import FileMapping
from tests.support.uploads import workbook, zipped
from workers.i18n.translator import Translator

POINT = b'{"type": "FeatureCollection", "features": [{"geometry": {"type": "Point"}, "properties": {%s}}]}'


def test_every_column_unit_outcome_and_key_of_a_mapping_is_in_the_form():
    names, english = {name for kind in get_args(UploadKind) for name in columns_of(kind).names}, Translator()
    assert [name for name in names if labels.column_label(english, name) == name] == []
    assert {unit for name in names for unit in labels.unit_labels(english, name)} <= {*labels.UNITS, "%"}
    assert {*get_args(ColumnOutcome), *get_args(TableOutcome)} == labels.OUTCOMES.keys()
    assert set(get_args(RowOutcome)) == labels.ROW_OUTCOMES.keys()
    assert {*labels.QUESTIONS, "columns", "ignore", "sheets", "ignore_sheets"} == FileMapping.model_fields.keys()


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.xlsx", workbook(Sheet1=[["site"]]), "antennas"),
        ("a.zip", b"PK\x03\x04 cut short", "antennas"),
        ("plan.csv", b"site,point,reading_1", "protocols"),
        ("masts.geojson", POINT % b"", "antennas"),
        ("export.geojson", POINT % b'"@id": "node/1"', "buildings"),
        ("vendor.zip", zipped({"readme.txt": "", "65/panel.MSI": ""}), "patterns"),
        ("742215.txt", b"NAME 742215\nHORIZONTAL 360\n0 0", "patterns"),
        ("N53E027.hgt.zip", zipped({"N53E027.hgt": ""}), "terrain"),
        ("dipole.NEC", b"CM", "wires"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_kind_is_guessed_and_the_file_is_left_whole(name, content, kind):
    file = UploadFile(io.BytesIO(content), filename=name)
    assert (guess_kind([file]), file.file.read()) == (kind, content)
