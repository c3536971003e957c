"""The form that makes a mapping: what it asks of an upload, and the mapping that its answers give.

The form shows how the file was just read. Only what the user alters is written, on top of the mapping that was used, so
whatever else that says is kept, and nothing is decided that the user has not seen.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace

from daemon.console.importing import labels
from daemon.console.importing.advice import advised_list
from daemon.console.importing.drafts import Draft, set_answer, text_of
from daemon.services.importing.kinds import Columns
from exposure.model.errors import Refused
from readers.files.accounts import ColumnAccount, TableAccount
from readers.files.messages import Message
from readers.tabular.headings import normalise
from readers.tabular.mappings import SPLIT_COLUMNS, parts_of
from workers.i18n.translator import Translator
from workers.user_tasks.file_reports import FileReport

# The answer for a column or a sheet that is to be ignored.
IGNORE = "-"
# A request may have 1,000 fields, and a column has two.
_MAX_COLUMNS = 400
# The keys of a mapping that are asked about for any kind of file, if a finding names them or they are set.
_OWN_QUESTIONS = ("crs", "heights", "decimal", "encoding", "sheet", "ignore_rows")


@dataclass(frozen=True)
class ColumnQuestion:
    """What a column of the file means: one of our names, `IGNORE`, or "" while that is open. And its stated unit.

    `tables` are the numbers of the tables that have it. With `is_unit_in_doubt`, a finding asks for its unit.
    """

    account: ColumnAccount
    meaning: str
    unit: str
    tables: frozenset[int]
    is_unit_in_doubt: bool


@dataclass(frozen=True)
class Question:
    """Any other question. `path` leads to its answer in a mapping. One that a fault has raised `is_urgent`.

    `guess` is the answer that the fault suggests. It counts only if the user takes it.
    """

    path: tuple[str, ...]
    label: str
    answer: str
    choices: Mapping[str, str] = field(default_factory=dict)
    is_urgent: bool = False
    guess: str = ""


class MappingForm:
    """The questions about one upload. A field's name has the position of its question: `column-3`, `question-0`."""

    def __init__(self, report: FileReport, draft: Draft, known: Columns, translator: Translator) -> None:
        self._report, self._draft, self._known, self._translator = report, draft, known, translator
        self.columns = self._column_questions()[:_MAX_COLUMNS]
        self.sheets = _sheet_answers(report.tables)
        self.questions = list(self._questions())

    def meanings(self) -> list[tuple[str, dict[str, str]]]:
        """The label of each meaning that a column can be given, in groups."""
        names, required, _ = self._known.names, self._known.required, self._translator.gettext
        groups = {
            _("Required"): list(required),
            _("Optional"): [name for name in names if name not in required],
            _("A part of another column"): [f"{name}_{part}" for name in names for part in parts_of(name)],
        }
        return [
            (title, dict(sorted(((name, self._label(name)) for name in group), key=lambda item: item[1])))
            for title, group in groups.items()
            if group
        ]

    def units(self) -> dict[str, list[tuple[str, str]]]:
        """The spelling and label of each unit that each of our columns may have."""
        return {name: list(labels.unit_labels(self._translator, name).items()) for name in self._known.names}

    def defaults(self) -> dict[str, str]:
        """The label of each column that can be given a default, with the unit that a default is in."""
        named = {name: labels.label_with_unit(self._translator, name) for name in self._known.names}
        return dict(sorted(named.items(), key=lambda item: item[1]))

    def answered(self, answers: Mapping[str, str]) -> str | None:
        """The TOML of the mapping with these answers, or None if they alter nothing. One that is absent stays."""
        draft = deepcopy(self._draft)
        self._apply_columns(draft, answers)
        self._apply_sheets(draft, answers)
        for number, question in enumerate(self.questions):
            answer = answers.get(f"question-{number}", question.answer).replace("\r\n", "\n").strip()
            if answer != question.answer.strip():
                set_answer(draft, question.path, answer)
        if answers.get("default-name") in self._known.names and (value := answers.get("default-value", "").strip()):
            draft["defaults"][answers["default-name"]] = value
        return None if draft == self._draft else text_of(draft)

    def _label(self, name: str) -> str:
        return labels.column_label(self._translator, name)

    def _column_questions(self) -> list[ColumnQuestion]:
        """A heading that several tables have is asked about once, as it stands where it stops the import."""
        findings = [*self._report.faults, *self._report.warnings]
        in_doubt = {finding.column for finding in findings if finding.mapping_key == "units"}
        questions: dict[tuple[str, str], ColumnQuestion] = {}
        for number, table in enumerate(self._report.tables):
            for account in table.columns if table.outcome in ("read", "refused") else ():
                meaning = IGNORE if account.outcome == "ignored" else account.name or ""
                earlier = questions.get((account.heading, meaning))
                questions[account.heading, meaning] = ColumnQuestion(
                    earlier.account if earlier and account.outcome != "refused" else account,
                    meaning,
                    self._draft["units"].get(meaning, ""),
                    frozenset([number, *(earlier.tables if earlier else ())]),
                    meaning in in_doubt,
                )
        return list(questions.values())

    def _questions(self) -> Iterator[Question]:
        draft, known, findings = self._draft, self._known, self._report.faults
        raised = {finding.mapping_key for finding in [*findings, *self._report.warnings]}

        def raised_for(key: str) -> list[str]:
            return [each.column for each in findings if each.mapping_key == key and each.column in known.names]

        for key in dict.fromkeys([*known.keys, *(key for key in _OWN_QUESTIONS if key in raised or draft.get(key))]):
            if key == "ignore_rows":
                advised = [line for each in findings for line in advised_list(each.cause, key)]
                question = self._question((key,), "\n".join(draft[key]), key in raised)
                yield replace(question, guess="\n".join(dict.fromkeys(advised)))
            elif key != "sheet" or not self.sheets:
                yield self._question((key,), str(draft.get(key, "")), key in raised)
        for name in known.units:
            choices = labels.unit_labels(self._translator, name)
            yield self._question(("units", name), draft["units"].get(name, ""), "units" in raised, choices)
        for name in dict.fromkeys([*raised_for("split"), *draft["split"]]):
            yield self._question(("split", name), draft["split"].get(name, ""), name in raised_for("split"))
        for name in dict.fromkeys([*raised_for("mixed_units"), *draft["mixed_units"]]):
            is_set = name in draft["mixed_units"]
            yield self._question(("mixed_units", name), "yes" if is_set else "", not is_set)
        present = {column.meaning for column in self.columns}
        missing = [*(name for name in known.required if self.columns and name not in present), *raised_for("defaults")]
        for name in dict.fromkeys([*missing, *draft["defaults"]]):
            answer = draft["defaults"].get(name, "")
            yield self._question(("defaults", name), answer, name in missing, self._words_of(name))
        for name in known.names:
            stated, unknown = draft["replace"].get(name, {}), self._report.unknown_words.get(name, [])
            for word in dict.fromkeys([*unknown, *stated]):
                # A word that is to be read as an empty cell shows as a dash, which the readers take for one.
                answer = (stated[word] or "-") if word in stated else ""
                yield self._question(("replace", name, word), answer, word in unknown, self._words_of(name))

    def _question(
        self, path: tuple[str, ...], answer: str, is_urgent: bool, choices: Mapping[str, str] | None = None
    ) -> Question:
        question, answers = labels.QUESTIONS[path[0]]
        column = path[1] if len(path) > 1 else ""
        # A default is in our unit, whatever the file's is.
        label_of = labels.label_with_unit if path[0] == "defaults" else labels.column_label
        label = self._translator.phrase(question, column=label_of(self._translator, column), word=path[-1])
        if choices is None:
            suited = [key for key in answers if SPLIT_COLUMNS.get(key, column) == column]
            suited = [key for key in suited if key != "roof" or "roof_height_m" in self._known.names]
            choices = {key: self._translator.phrase(answers[key]) for key in suited}
        # A mapping that was written by hand may spell an answer otherwise.
        extra = {answer: answer} if choices and answer and answer not in choices else {}
        return Question(path, label, answer, {**choices, **extra}, is_urgent)

    def _words_of(self, name: str) -> dict[str, str]:
        return {word: labels.word_label(self._translator, name, word) for word in self._known.choices.get(name, ())}

    def _apply_columns(self, draft: Draft, answers: Mapping[str, str]) -> None:
        chosen = [(each, answers.get(f"column-{number}", each.meaning)) for number, each in enumerate(self.columns)]
        altered = [(column, meaning) for column, meaning in chosen if meaning != column.meaning]
        for column, _meaning in altered:
            words = normalise(column.account.heading)
            draft["ignore"] = [each for each in draft["ignore"] if each == "*" or normalise(each) != words]
            draft["columns"].pop(column.meaning, None)
            draft["units"].pop(column.meaning, None)
        for column, meaning in altered:
            if meaning == IGNORE:
                draft["ignore"].append(column.account.heading)
            elif meaning:
                in_table = sum(answer == meaning and bool(other.tables & column.tables) for other, answer in chosen)
                label = self._label(meaning)
                if in_table > 1:
                    raise Refused(
                        Message("Two columns are given as “{column}”. Go back, and ignore one.", column=label)
                    )
                if meaning in draft["columns"]:
                    raise Refused(
                        Message(
                            "Only one heading can be matched to “{column}”. "
                            "Give it the same heading in every table, or import the tables one at a time.",
                            column=label,
                        )
                    )
                draft["columns"][meaning] = column.account.heading
        for number, (column, meaning) in enumerate(chosen):
            unit = answers.get(f"unit-{number}")
            if unit is not None and (meaning, unit) != (column.meaning, column.unit) and meaning in self._known.names:
                set_answer(draft, ("units", meaning), unit)

    def _apply_sheets(self, draft: Draft, answers: Mapping[str, str]) -> None:
        chosen = {name: answers.get(f"sheet-{n}", answer) for n, (name, answer) in enumerate(self.sheets.items())}
        if chosen == self.sheets:
            return
        read = [name for name, answer in chosen.items() if answer == "read"]
        is_named = draft.pop("sheet", None) or draft["sheets"] or any(self.sheets[name] != "read" for name in read)
        # To name the sheets to read leaves out all others, so a table that is still in question is named with them.
        in_question = [table.sheet for table in self._report.tables if table.outcome == "refused"]
        read += [name for name, answer in chosen.items() if not answer and name in in_question]
        draft["sheets"] = read if is_named else []
        draft["ignore_sheets"] = [name for name, answer in chosen.items() if answer == IGNORE]


def _sheet_answers(tables: list[TableAccount]) -> dict[str, str]:
    """For a file with tables on several sheets, each one's answer: "read", `IGNORE`, or "" while that is open."""
    answers = {
        t.sheet: {"read": "read", "ignored": IGNORE}.get(t.outcome, "")
        for t in tables
        if t.sheet and t.outcome != "notes"
    }
    return answers if len(answers) > 1 or IGNORE in answers.values() else {}
