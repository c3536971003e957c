"""Puts history entries, their causes and the reasons for obligations into words, in any language on offer."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from exposure.model.records import ANTENNA_FIELDS
from exposure.model.rounding import rounded
from workers.i18n.catalogues import SOURCE_LANGUAGE
from workers.i18n.translator import Phrase, Translator, one_line
from workers.notifications import phrases
from workers.notifications.doubt_phrases import answer_text, doubt_text
from workers.notifications.facts import (
    AntennaFacts,
    Cause,
    Edit,
    Facts,
    ObligationFacts,
    Reason,
    RoofFacts,
    SuccessionFacts,
    ViolationFacts,
)

_MAX_DOUBTS = 3


class NoticeText(NamedTuple):
    """A notice in words. The `text` starts with the `subject`."""

    subject: str
    text: str


class Renderer:
    """Renders in one language. `field_label` gives the word for a column in an edit; by default, the column's name.

    Users' text never breaks a line, so a name cannot fake a mail header or a line of a notice.
    """

    def __init__(self, language: str = SOURCE_LANGUAGE, field_label: Callable[[str], str] = str) -> None:
        self.translator = Translator(language)
        self._field_label = field_label

    def headline(self, kind: str, facts: Facts) -> str:
        """A history entry in a few words, such as "violation predicted at building B"."""
        if isinstance(facts, ObligationFacts):
            outcome = facts.outcome and self._render(phrases.OUTCOMES[facts.outcome])
            phrase = phrases.OBLIGATION_HEADLINES[facts.obligation][kind]
            return self._render(phrase, due_on=facts.due_on, outcome=outcome)
        if isinstance(facts, AntennaFacts):
            return self._render(phrases.HEADLINES[kind], antenna=facts.antenna)
        if isinstance(facts, SuccessionFacts) and facts.building is None:
            return self._render(phrases.DOUBTFUL_SITE)
        is_open_place = isinstance(facts, ViolationFacts) and facts.is_open_place
        headlines = phrases.PLACE_HEADLINES if is_open_place else phrases.HEADLINES
        headline = self._render(headlines[kind], building=facts.building)
        if isinstance(facts, ViolationFacts) and facts.role == "contributor":
            return self._render(Phrase("headline", "{headline}, as a contributor"), headline=headline)
        return headline

    def notice(self, kind: str, site_code: str | None, operator: str | None, facts: Facts) -> NoticeText:
        """The notice of a history entry: its headline, and a line for each of its facts."""
        headline = self.headline(kind, facts)
        subject = self._render(Phrase("notice", "Site {site}: {headline}"), site=site_code, headline=headline)
        lines = [subject]
        if operator:
            lines.append(self._render(Phrase("notice", "Operator: {operator}"), operator=operator))
        match facts:
            case ViolationFacts():
                lines += self._violation_lines(kind, facts)
            case ObligationFacts():
                lines += self._obligation_lines(facts)
            case AntennaFacts():
                lines += self._antenna_lines(kind, facts)
            case RoofFacts():
                lines += self._roof_lines(facts)
            case SuccessionFacts():
                phrase = Phrase(
                    "notice",
                    "Its deadlines and confirmed violations are kept until a regulator decides on match {number}. "
                    "`emfwatch successions` lists both sides.",
                )
                lines.append(self._render(phrase, number=str(facts.succession_id)))
        if not isinstance(facts, ObligationFacts | SuccessionFacts):
            lines += (self._basis(cited.clause, cited.standing) for cited in facts.clauses)
        return NoticeText(subject, "\n".join(lines))

    def change(self, cause: Cause) -> str:
        """What was changed, without its author and day, such as "antenna A1: power_w changed from 40 to 80"."""
        record = self._render(phrases.CHANGED_RECORDS[cause.subject], name=cause.name)
        if cause.action is None:
            return record
        if cause.edit:
            return self._render(Phrase("change", "{record}: {edits}"), record=record, edits=self.edits(cause.edit))
        return self._render(phrases.ACTIONS[cause.action], record=record)

    def cause(self, cause: Cause) -> str:
        """What was changed, on which day and, unless it was at a neighbour, by whom."""
        if cause.actor is None:
            return self._render(Phrase("change", "{change} on {day}"), change=self.change(cause), day=cause.on)
        return one_line(self.attributed(self.change(cause), cause.actor, cause.on))

    def reason(self, reason: Reason) -> str:
        """Why the obligation arose, without its deadline or its clause."""
        return one_line(self._reason_verbatim(reason))

    def reason_basis(self, reason: Reason) -> list[str]:
        """The reason's clause with its standing; then the standing of the time allowed, if that differs."""
        lines = [self._basis(reason.clause, reason.standing)]
        if reason.period_standing and reason.period_standing != reason.standing:
            standing = self._render(phrases.STANDINGS[reason.period_standing])
            lines.append(self._render(Phrase("notice", "Time allowed: {standing}"), standing=standing))
        return lines

    def with_text(self, reason: Reason) -> Reason:
        """The reason with its `text` rendered from its other fields. In English, that is the text to store."""
        return reason.with_fields(text=self._reason_verbatim(reason))

    def attributed(self, change: str, actor: str, day: date | None) -> str:
        """The words for a change, followed by its author and day. Line breaks in them are kept."""
        phrase = Phrase("change", "{change}, by {actor} on {day}")
        return self.translator.phrase(phrase, change=change, actor=actor, day=day)

    def edits(self, edit: Edit) -> str:
        """Each column with its old and new value. Line breaks in the values are kept."""
        phrase = Phrase("change", "{field} changed from {old} to {new}")
        return ", ".join(
            self.translator.phrase(
                phrase, field=self._field_label(name), old=self.value(edit.before.get(name)), new=self.value(new)
            )
            for name, new in edit.after.items()
        )

    def value(self, value: object) -> str:
        """A column's value as it would be typed into the register, so a number has a decimal point in any language."""
        if value is None:
            return self._render(Phrase("empty column", "nothing"))
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    def _reason_verbatim(self, reason: Reason) -> str:
        """The reason with users' text as it stands, line breaks included."""
        edit = reason.edit
        if reason.zone:
            phrase = phrases.ZONE_REASONS[reason.zone]
        else:
            phrase = (phrases.EDIT_REASONS if edit else phrases.REASONS)[reason.trigger]
        if not self.translator.has_translation(phrase):
            # An untranslated reason reads as its stored text does. That text may quote values which no field holds,
            # and it lists an edit's columns in the antenna's order, which JSONB does not keep.
            if reason.antenna is None and reason.zone is None and reason.protocol is None:
                return reason.text
            edit = edit and Edit.of_columns(sorted(edit.after, key=ANTENNA_FIELDS.index), edit.before, edit.after)
        edits = edit and self.edits(edit)
        text = self.translator.phrase(
            phrase,
            antenna=reason.antenna,
            building=reason.building,
            beyond_m=reason.beyond_m,
            edits=edits,
            protocol=reason.protocol,
        )
        if reason.cause:
            phrase = Phrase("reason for an obligation", "{reason}, after {cause}")
            text = self.translator.phrase(phrase, reason=text, cause=self.cause(reason.cause))
        text = text if reason.actor is None else self.attributed(text, reason.actor, reason.on)
        if reason.counted_from:
            phrase = Phrase("reason for an obligation", "{reason}; the time runs from an earlier change, of {day}")
            text = self.translator.phrase(phrase, reason=text, day=reason.counted_from)
        return text

    def _violation_lines(self, kind: str, facts: ViolationFacts) -> Iterator[str]:
        if kind != "violation.resolved":
            yield from self._place_lines(facts)
        if facts.measured_quotient is not None:
            phrase = Phrase("notice", "Measured level: {quotient} of the limit")
            yield self._render(phrase, quotient=self._percent(facts.measured_quotient))
        if facts.quotient is not None and facts.share is not None:
            if kind == "violation.confirmed":
                phrase = Phrase("notice", "Measured level: {quotient} of the limit, {excess} over")
            else:
                phrase = Phrase("notice", "Calculated level: {quotient} of the limit, {excess} over")
            excess = self._percent(facts.quotient, less=1)
            yield self._render(phrase, quotient=self._percent(facts.quotient), excess=excess)
            if facts.predicted_quotient is not None:
                phrase = Phrase("notice", "Predicted for that point: {quotient} of the limit")
                yield self._render(phrase, quotient=self._percent(facts.predicted_quotient))
            phrase = Phrase("notice", "This site’s share: {share} of the limit")
            yield self._render(phrase, share=self._percent(facts.share))
        if facts.role is not None:
            yield self._render(phrases.ROLES[facts.role])
        if facts.worst_case is not None:
            phrase = Phrase("notice", "Worst case that the register leaves possible: {worst_case} of the limit")
            yield self._render(phrase, worst_case=self._percent(facts.worst_case))
        for doubt in facts.doubts[:_MAX_DOUBTS]:
            phrase = Phrase("notice", "In doubt: {doubt}. Settled by: {answer}.")
            answer = answer_text(self.translator, doubt.settled_by)
            yield "  " + self._render(phrase, doubt=doubt_text(self.translator, doubt), answer=answer)
        if kind in ("violation.predicted", "violation.lapsed"):
            yield self._render(Phrase("notice", "This is a prediction. A measurement will confirm or clear it."))
        if facts.incomputable:
            phrase = Phrase("notice", "The site cannot be computed in full, so this is no finding that it complies.")
            yield self._render(phrase)
        if facts.protocol is not None:
            yield self._render(Phrase("notice", "Protocol {code} of {day}"), code=facts.protocol, day=facts.measured_on)
        if facts.withdrawn:
            yield self._render(Phrase("notice", "A regulator has withdrawn the reading."))
        if facts.cause:
            yield self._cause_line(self.cause(facts.cause))
        yield self._render(Phrase("notice", "Rule set: {name}"), name=facts.rules)

    def _place_lines(self, facts: ViolationFacts) -> Iterator[str]:
        if facts.address is not None:
            yield self._address_line(facts.address)
        if facts.storey is not None:
            yield self._render(Phrase("notice", "Storey: {storey}"), storey=facts.storey)
        if facts.latitude is not None and not facts.is_open_place:
            # A comma parts the two coordinates, so they keep a decimal point in any language.
            phrase = Phrase("notice", "Worst point by calculation: {latitude}, {longitude}")
            yield self._render(phrase, latitude=f"{facts.latitude:.6f}", longitude=f"{facts.longitude:.6f}")

    def _obligation_lines(self, facts: ObligationFacts) -> Iterator[str]:
        for reason in facts.reasons:
            yield self._render(
                Phrase("notice", "Due on {day}: {reason}"), day=reason.due_on, reason=self.reason(reason)
            )
            yield from (f"  {line}" for line in self.reason_basis(reason))

    def _antenna_lines(self, kind: str, facts: AntennaFacts) -> Iterator[str]:
        change = self.edits(facts.edit) if facts.edit else self.headline(kind, facts)
        yield self._cause_line(self.attributed(change, facts.actor, facts.on))

    def _roof_lines(self, facts: RoofFacts) -> Iterator[str]:
        if facts.address is not None:
            yield self._address_line(facts.address)
        phrase = Phrase(
            "notice",
            "Calculated level on the roof: {quotient} of the limit. "
            "Switch the station off for any work there but its own upkeep.",
        )
        yield self._render(phrase, quotient=self._percent(facts.quotient))
        if facts.cause:
            yield self._cause_line(self.cause(facts.cause))

    def _address_line(self, address: str) -> str:
        return self._render(Phrase("notice", "Address: {address}"), address=address)

    def _cause_line(self, cause: str) -> str:
        return self._render(Phrase("notice", "Cause: {cause}"), cause=cause)

    def _basis(self, clause: str, standing: str) -> str:
        standing = self._render(phrases.STANDINGS[standing])
        return self._render(Phrase("notice", "Basis: {clause} ({standing})"), clause=clause, standing=standing)

    def _percent(self, quotient: float, less: int = 0) -> str:
        """The quotient as a percentage of the limit, or with `less` of 1 its excess. Only the limit itself is 100 %."""
        return f"{self.translator.decimal((rounded(quotient, 3) - less) * 100, '0.#')} %"

    def _render(self, phrase: Phrase, /, **values: object) -> str:
        """The translated phrase with its fields filled in, on one line."""
        return one_line(self.translator.phrase(phrase, **values))


# Stored texts, the command line's history and the API are in English.
ENGLISH = Renderer()


def with_neighbour_redacted(reason: Reason, placeholder: str) -> Reason:
    """The reason with `placeholder` for the code of a neighbour that caused it, in its `cause` and in its `text`."""
    if reason.cause is None or not reason.cause.is_neighbour:
        return reason
    return ENGLISH.with_text(reason.with_fields(cause=reason.cause.with_fields(name=placeholder)))
