"""What the operator Aster is shown of others, in results of any type."""

import re
from dataclasses import dataclass, is_dataclass
from datetime import date
from typing import get_args, get_type_hints

import pytest
from pydantic import BaseModel

from exposure.planning.shares import OperatorShare
from exposure.reporting.dossier_model import Dossier
from workers.notifications.facts import Cause, Reason
from workers.user_tasks.redaction import Redactor
from workers.user_tasks.results import RESULT_TYPES

ASTER = Redactor("Aster", responsible_at=frozenset({"HOME"}))
SHARES = [OperatorShare("Birch", 0.5), OperatorShare("Aster", 0.375), OperatorShare("Cedar", 0.25)]
SUMMED = [OperatorShare("Aster", 0.375), OperatorShare(None, 0.75)]


@dataclass(frozen=True)
class NewResult:
    """A type of which redaction has never heard."""

    building: str | None
    anything: object


def test_shares_are_summed_in_any_field_of_any_type_except_where_the_viewer_is_responsible():
    results = [NewResult("HOME", SHARES), NewResult("SCHOOL", SHARES), NewResult(None, {"deep": (SHARES,)})]
    assert ASTER.redact(results) == [
        NewResult("HOME", SHARES),
        NewResult("SCHOOL", SUMMED),
        NewResult(None, {"deep": (SUMMED,)}),
    ]


def test_the_nearest_building_decides():
    nested = NewResult("HOME", NewResult("SCHOOL", SHARES))
    assert ASTER.redact(nested) == NewResult("HOME", NewResult("SCHOOL", SUMMED))


def test_a_share_outside_a_list_loses_its_operator():
    assert ASTER.redact(NewResult(None, SHARES[0])) == NewResult(None, OperatorShare(None, 0.5))


def test_rows_and_models_are_redacted_like_dataclasses():
    class Share(BaseModel):
        operator: str | None
        share: float

    assert ASTER.redact([{"operator": "Birch", "share": 0.5}]) == [{"operator": None, "share": 0.5}]
    assert ASTER.redact([Share(operator="Birch", share=0.5)]) == [Share(operator=None, share=0.5)]


def test_a_mapping_by_users_codes_is_not_taken_for_a_share_or_a_protocol():
    for versions in ({"operator": "1f", "share": "2e"}, {"valid": "1f", "results": "2e"}):
        assert ASTER.redact(versions) == versions


@pytest.mark.parametrize(
    "opaque", [object(), set(SHARES), iter(SHARES), b"Birch"], ids=lambda value: type(value).__name__
)
def test_what_cannot_be_looked_into_is_refused(opaque):
    with pytest.raises(TypeError, match="cannot be redacted"):
        ASTER.redact(NewResult(None, opaque))


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_reason_is_rendered_again_without_the_neighbours_code(is_stored):
    day = date(2025, 3, 1)
    reason = Reason(
        trigger="zones_outgrown",
        text="in any words: BIRCH-SITE",
        due_on=day,
        clause="a clause",
        standing="default",
        on=day,
        zone="protection",
        beyond_m=12,
        cause=Cause(on=day, subject="neighbour", name="BIRCH-SITE"),
    )
    redacted = Reason.model_validate(ASTER.redact(reason.model_dump(mode="json") if is_stored else reason))
    assert "BIRCH" not in redacted.model_dump_json()
    assert "12 m beyond the approved one, after a change at neighbouring site …" in redacted.text


def fields_within(kind, seen):
    """The owner, name and type of each field of every record that the type can hold."""
    if isinstance(kind, type) and (is_dataclass(kind) or issubclass(kind, BaseModel)):
        if kind not in seen:
            seen.add(kind)
            hints = (
                get_type_hints(kind) if is_dataclass(kind) else {n: f.annotation for n, f in kind.model_fields.items()}
            )
            for name, hint in hints.items():
                yield kind.__name__, name, hint
                yield from fields_within(hint, seen)
    else:
        for argument in get_args(kind):
            yield from fields_within(argument, seen)


def test_a_result_holds_others_shares_only_as_operator_shares():
    """Redaction would not recognise another form, such as a dict by operator. So each such field is checked here."""
    checked = {
        # Of a site that the viewer may see.
        *("AntennaShare.operator", "AntennaShare.share", "PredictedViolation.share", "ListedBuilding.own_share"),
        *("ProjectedSite.operator", "ProjectedObligation.operator", "ProjectedTotals.operator"),
        *("OperatorCounts.operator", "DossierSite.operator", "Neighbour.operator", "ConfirmedViolation.share"),
        # Those who must act with the viewer, at buildings where it is responsible.
        "VerifiedRemedy.operators",
        # Yes or no, with no name or figure.
        "VerifiedRemedy.leaves_others_unproven",
        # Thresholds of the rule set.
        *("Values.responsible_share", "ObligationRules.nearby_share", "ObligationRules.contributing_share"),
        "ObligationRules.zone_tolerance_share",
        # Redacted.
        *("OperatorShare.operator", "OperatorShare.share", "Neighbours.hidden_operators"),
    }
    seen = set()
    unrecognised = {
        f"{owner}.{name}"
        for result_type in (*RESULT_TYPES.values(), Dossier)
        for owner, name, hint in fields_within(result_type, seen)
        if re.search("share|operator|others", name) and hint != list[OperatorShare]
    }
    assert unrecognised == checked
