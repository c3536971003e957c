"""Steps in words, in English, Russian or Ukrainian. The phrases are in `phrases/`."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from babel.dates import format_date
from babel.numbers import format_decimal

from registry_schema.models.base import Json

_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")


@cache
def phrases(language: str) -> dict[str, dict[str, str]]:
    return tomllib.loads((Path(__file__).with_name("phrases") / f"{language}.toml").read_text("utf-8"))


def headline(kind: str, facts: Json, language: str = "en") -> str:
    values = dict(facts)
    if "obligation" in facts:
        values["obligation"] = _say(language, "obligation", facts["obligation"])
    if "outcome" in facts:
        values["outcome"] = _say(language, "outcome", facts["outcome"])
    return _say(language, "headline", kind, **values)


def notice(kind: str, site: str | None, operator: str | None, facts: Json, language: str) -> tuple[str, str]:
    """The subject and the text."""
    subject = _say(language, "line", "subject", site=site, headline=headline(kind, facts, language))
    lines = [_say(language, "line", "operator", operator=operator)] if operator else []
    return subject, "\n".join([subject, *lines, *_details(kind, facts, language)])


def mail(notices: Sequence[Json], counts: Mapping[str, int], language: str) -> tuple[str, str]:
    """The subject and the body: one notice, or a digest."""
    total = sum(counts.values())
    parts = [
        f"{n['text']}\n{_say(language, 'line', 'number', id=n['id'], at=n['at'].replace('T', ' ')[:16])}"
        for n in notices
    ]
    if total == 1:
        return notices[0]["subject"], parts[0] + "\n"
    subject = _say(language, "line", "digest", first=notices[0]["subject"], more=total - 1)
    summary = "\n".join(f"{_say(language, 'kind', kind)}: {count}" for kind, count in counts.items())
    rest = [_say(language, "line", "rest", more=total - len(notices))] if total > len(notices) else []
    return subject, "\n\n".join([summary, *parts, *rest]) + "\n"


def change(found: Json, language: str = "en") -> str:
    """What `steps.cause_of` gives, without its author and day."""
    thing = _say(language, "subject", found["subject"], name=found["name"])
    if "action" not in found:
        return thing
    if found.get("after"):
        return f"{thing}: {_edits(found, language)}"
    return _say(language, "action", found["action"], thing=thing)


def cause(found: Json, language: str = "en") -> str:
    return _say(language, "line", "by" if "actor" in found else "dated", what=change(found, language), **found)


def shown(value: object) -> str:
    return "nothing" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _details(kind: str, facts: Json, language: str) -> Iterator[str]:
    def line(key: str, **more: Any) -> str:
        return _say(language, "line", key, **facts | more)

    for key in ("address", "storey", "latitude"):
        if facts.get(key) is not None and kind != "violation.resolved":
            yield line(key)
    if "share" in facts:
        yield line("measured" if kind == "violation.confirmed" else "calculated", excess=facts["quotient"] - 1)
        yield line("share")
    if kind in ("violation.predicted", "violation.lapsed"):
        yield line("prediction")
    if facts.get("incomputable"):
        yield line("incomputable")
    if kind == "roof.restricted":
        yield line("roof")
    if "protocol" in facts:
        yield line("protocol")
    if "measured_quotient" in facts:
        yield line("measured_under")
    if "cause" in facts:
        yield line("cause", what=cause(facts["cause"], language))
    if kind.startswith("antenna."):
        what = _edits(facts, language) if "after" in facts else headline(kind, facts, language)
        yield line("cause", what=line("by", what=what))
    for reason in facts.get("reasons", ()):
        yield line("reason", what=_reason(reason, language), due_on=reason["due_on"])
        yield "  " + _clause(reason, language)
        if (standing := reason.get("period_standing", reason["standing"])) != reason["standing"]:
            yield "  " + line("period", standing=_say(language, "standing", standing))
    if "rules" in facts:
        yield line("rules")
    yield from (_clause(clause, language) for clause in facts.get("clauses", ()))


def _reason(reason: Json, language: str) -> str:
    if language == "en":
        return str(reason["text"])
    what = _say(language, "trigger", reason["trigger"], **reason)
    if reason.get("after"):
        what += f": {_edits(reason, language)}"
    if reason.get("cause"):
        what += f"; {cause(reason['cause'], language)}"
    return _say(language, "line", "by", what=what, **reason) if "actor" in reason else what


def _clause(cited: Json, language: str) -> str:
    return _say(
        language, "line", "clause", clause=cited["clause"], standing=_say(language, "standing", cited["standing"])
    )


def _edits(found: Json, language: str) -> str:
    def value(side: str, name: str) -> str:
        return _say(language, "line", "nothing") if found[side][name] is None else shown(found[side][name])

    return ", ".join(
        _say(language, "line", "edit", name=name, old=value("before", name), new=value("after", name))
        for name in found["after"]
    )


def _say(language: str, table: str, key: str, /, **values: Any) -> str:
    return phrases(language)[table][key].format(**{name: _text(name, v, language) for name, v in values.items()})


def _text(name: str, value: Any, language: str) -> str:
    """Always one line, so that a name cannot fake a header or a line of the notice."""
    if name in ("on", "due_on", "measured_on") and language != "en":
        return format_date(date.fromisoformat(str(value)), "dd.MM.yyyy", locale=language)
    if name in ("latitude", "longitude") and value is not None:
        return f"{value:.6f}"
    if name in ("quotient", "share", "measured_quotient", "excess"):
        return format_decimal(value * 100, "0.#", locale=language) + " %"
    return _BREAKS.sub(" ", str(value))
