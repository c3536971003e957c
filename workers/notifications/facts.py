"""The typed forms of what history entries, notices and obligations store as JSON.

A model's fields are its JSON fields, so renaming one changes stored data and the bodies of webhooks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, JsonValue, SerializerFunctionWrapHandler, model_serializer

from exposure.model.doubts import Doubt
from exposure.model.roles import Role
from exposure.regulations.citations import Standing

# Some columns of one row of the register, by name.
ColumnValues = dict[str, JsonValue]
ZoneKind = Literal["protection", "restriction"]


class SparseModel(BaseModel):
    """A frozen model whose JSON has only the fields that were given. A field given as None is written as null."""

    model_config = ConfigDict(frozen=True)

    # With a return type, pydantic would publish that type as the schema, in place of the model's fields.
    @model_serializer(mode="wrap")
    def _without_unset_fields(self, serialise: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        given = self.model_fields_set
        return {name: value for name, value in serialise(self).items() if name in given}

    def given_fields(self) -> dict[str, object]:
        """The fields that were given, by name, to pass to `with_fields` of a model that has them too."""
        return {name: getattr(self, name) for name in self.model_fields_set}

    def with_fields(self, **values: object) -> Self:
        """A copy with these fields given too, or replaced."""
        return self.model_copy(update=values)


@dataclass(frozen=True)
class Edit:
    """The columns that changed in one row, with their old and new values. Both sides have the same keys."""

    before: ColumnValues
    after: ColumnValues

    @classmethod
    def of_columns(cls, names: Sequence[str], before: Mapping[str, Any], after: Mapping[str, Any]) -> "Edit":
        """The edit of the named columns between two versions of a row, in the order of `names`."""
        return cls({name: before.get(name) for name in names}, {name: after[name] for name in names})


class WithEdit(SparseModel):
    """A model that may quote an edit. It declares `before` and `after` itself, at their place in its JSON."""

    @property
    def edit(self) -> Edit | None:
        """The quoted edit, or None if no column is quoted."""
        values = vars(self)
        return Edit(values["before"], values["after"]) if values["after"] else None

    def with_edit(self, edit: Edit) -> Self:
        """A copy that quotes this edit."""
        return self.with_fields(before=edit.before, after=edit.after)


class Cause(WithEdit):
    """The change that led to a result, as the site's operator may see it.

    `subject` is the changed table and `name` the row's code. For a change at another site, `subject` is `neighbour`,
    `name` is that site's code, and only the day is told.
    """

    on: date
    subject: str
    name: str
    actor: str | None = None
    action: Literal["added", "removed", "changed"] | None = None
    before: ColumnValues | None = None
    after: ColumnValues | None = None

    @property
    def is_neighbour(self) -> bool:
        """Whether the change was made at another site."""
        return self.subject == "neighbour"


class Clause(SparseModel):
    """The source that the rule set cites for a value, and the standing of that value."""

    clause: str
    standing: Standing


class Reason(WithEdit):
    """One reason why a site must be measured or approved again, with the deadline that it sets.

    `trigger` is the reason's code, and `text` is the reason in English. `standing` is that of the obligation, and
    `period_standing` that of the time allowed for it. The other fields are there only where they apply.
    """

    trigger: str
    text: str
    due_on: date
    clause: str
    standing: Standing
    period_standing: Standing | None = None
    # The latest change behind the reason: its author, its moment in ISO 8601, its day and its event.
    actor: str | None = None
    at: str | None = None
    on: date | None = None
    event_id: int | None = None
    # The change from which the time allowed is counted.
    first_event_id: int | None = None
    antenna: str | None = None
    building: str | None = None
    before: ColumnValues | None = None
    after: ColumnValues | None = None
    # For `zones_outgrown`: what began the growth, which zone has grown most, and how far beyond the approved one.
    cause: Cause | None = None
    zone: ZoneKind | None = None
    beyond_m: int | None = None
    # The day from which the time allowed is counted, where that is an earlier change's.
    counted_from: date | None = None
    # For `above_worst_case`, the protocol's code.
    protocol: str | None = None


class ViolationFacts(SparseModel):
    """The facts of a `violation.*` history entry: the worst point of the building, and the levels there.

    A resolved violation has no `quotient`, `share` or `role`. `incomputable` warns that it ended while its site
    could not be computed. A prediction has the building's `worst_case`, and those of its `doubts` that are not about
    another site. With `is_open_place`, `building` names a place where there is none. The fields from `protocol` on are
    there when readings caused the entry: `predicted_quotient` was calculated for them, or they were `withdrawn`.
    """

    violation_id: int
    building: str | None
    address: str | None = None
    storey: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    quotient: float | None = None
    share: float | None = None
    role: Role | None = None
    worst_case: float | None = None
    doubts: tuple[Doubt, ...] = ()
    incomputable: bool = False
    is_open_place: bool = False
    cause: Cause | None = None
    rules: str
    clauses: tuple[Clause, ...]
    protocol: str | None = None
    measured_on: date | None = None
    measured_quotient: float | None = None
    predicted_quotient: float | None = None
    withdrawn: bool = False


class ObligationFacts(SparseModel):
    """The facts of an `obligation.*` history entry. A closing has the `outcome`, and the others have the `reasons`."""

    obligation_id: int
    obligation: str
    due_on: date
    reasons: tuple[Reason, ...] = ()
    outcome: str | None = None


class AntennaFacts(WithEdit):
    """The facts of an `antenna.*` history entry: a change of power, with its edit, or a dismantling."""

    antenna: str
    actor: str
    on: date
    clauses: tuple[Clause, ...]
    before: ColumnValues | None = None
    after: ColumnValues | None = None


class RoofFacts(SparseModel):
    """The facts of a `roof.restricted` history entry. `quotient` is the highest on the roof."""

    building: str
    address: str | None = None
    quotient: float
    cause: Cause | None = None
    clauses: tuple[Clause, ...]


class SuccessionFacts(SparseModel):
    """The facts of a `succession.doubtful` history entry. With a `building`, that is in doubt, and not the site.

    It does not name the former site, which may be another operator's.
    """

    succession_id: int
    building: str | None = None


Facts = ViolationFacts | ObligationFacts | AntennaFacts | RoofFacts | SuccessionFacts

_FACTS_BY_TOPIC: dict[str, type[Facts]] = {
    "violation": ViolationFacts,
    "obligation": ObligationFacts,
    "antenna": AntennaFacts,
    "roof": RoofFacts,
    "succession": SuccessionFacts,
}


def facts_type(kind: str) -> type[Facts]:
    """The model for the facts of that kind of history entry, such as `violation.predicted`."""
    return _FACTS_BY_TOPIC[kind.partition(".")[0]]


def load_facts(kind: str, stored: Mapping[str, Any]) -> Facts:
    """The facts of a history entry of that kind, from their stored JSON."""
    return facts_type(kind).model_validate(stored)
