"""A dossier as a list of blocks: the conclusion, the appendix's 27 items, measurements, and the rule set."""

from collections.abc import Iterator
from typing import Any

from workers.dossier import blocks
from workers.dossier.blocks import Block
from workers.dossier.chapters import equipment, field_results
from workers.dossier.formatting import Words, plain

Json = dict[str, Any]
ITEMS = range(1, 28)


def compose(contents: Json, language: str) -> Json:
    words = Words(language)
    chapters = (
        *(_conclusion, _items, equipment.owner, equipment.tables, equipment.formulas),
        *(
            field_results.antennas,
            field_results.buildings,
            field_results.levels,
            field_results.plan,
            field_results.together,
            _measurements,
            _rules,
        ),
    )
    site = contents["site"]
    return {
        "language": language,
        "title": words("text.title"),
        "subtitle": plain(
            ", ".join(filter(None, (words("text.site", site=site["code"]), site["name"], site["address"])))
        ),
        "footer": plain(words("text.footer", site=site["code"][:40], rules=contents["rules"]["name"][:30])),
        "missing": words("word.missing"),
        "blocks": [block for chapter in chapters for block in chapter(contents, words)],
    }


def _conclusion(contents: Json, words: Words) -> Iterator[Block]:
    rules, registry, status = contents["rules"], contents.get("registry"), contents["status"]
    rows = [(words("field.rules"), f"{rules['name']}: {rules['title']}")]
    if registry:
        moment = registry["as_of"]
        rows.append((words("field.as_of"), f"{words.day(moment)}, {moment[11:16]} (UTC{moment[16:]})"))
        rows.append((words("field.status"), words(f"status.{registry['reason'] or registry['status'] or 'pending'}")))
    else:
        rows.append((words("field.as_of"), words("text.from_files")))
    yield blocks.form([*rows, (words("field.engine"), words("text.engine", version=contents["engine_version"]))])
    yield blocks.heading(words("chapter.conclusion"))
    if status == "compliant" and registry and registry["status"] == "violation":
        yield blocks.paragraph(words("verdict.held"), "violation")
    else:
        verdict = words(f"verdict.{contents['reason'] or status}", buildings=words.listed(contents["violations"]))
        yield blocks.paragraph(verdict, status)
    yield blocks.paragraph(field_results.zone_sizes(contents["zones"], words))
    listed = contents["buildings"]
    for key, codes in (
        ("barred", [b["building"] for b in listed if b["barred"]]),
        ("conflict", [b["building"] for b in listed if b["planned"] and b["protected"] and b["quotient"] > 1]),
        ("marginal", [b["building"] for b in listed if b["marginal"] and b["quotient"] <= 1]),
        ("roof", [b["building"] for b in listed if (b["roof_quotient"] or 0) > 1]),
        ("planned", contents["planned"]),
    ):
        if codes:
            yield blocks.paragraph(words(f"verdict.{key}", codes=words.listed(codes)))
    if doubtful := sorted({a["limit"]["standing"] for a in contents["antennas"]} - {"regulation"}):
        yield blocks.paragraph(words("verdict.standing", standings="; ".join(words(f"standing.{s}") for s in doubtful)))
    if registry and registry["engine_version"] != contents["engine_version"]:
        yield blocks.paragraph(words("verdict.other_engine", version=registry["engine_version"]))
    yield blocks.paragraph(words("verdict.prediction"), "note")


def _items(contents: Json, words: Words) -> Iterator[Block]:
    lacking = equipment.missing(contents)

    def state(item: int) -> str:
        notes = (
            [words("text.lacks", names="; ".join(words(f"lack.{n}") for n in lacking[item]))] if item in lacking else []
        )
        notes += [words(f"text.by_hand_{item}")] if item in (2, 26) else []
        return "; ".join(notes) or words("word.given")

    yield blocks.heading(words("chapter.items"))
    yield blocks.paragraph(words("text.items"), "note")
    head = [words(f"column.{name}") for name in ("number", "item", "state")]
    yield blocks.table(head, (9, 86, 85), [(str(item), words(f"item.{item}"), state(item)) for item in ITEMS], (1, 2))


def _measurements(contents: Json, words: Words) -> Iterator[Block]:
    protocols, last = contents.get("registry", {}).get("protocols", []), contents["site"]["last_measured_on"]
    yield blocks.heading(words("chapter.measurements"))
    yield blocks.form([(words("field.last_measured_on"), last and words.day(last))])
    if not protocols:
        yield blocks.paragraph(words("text.no_protocols"))
    calculated = {building["building"]: building["quotient"] for building in contents["buildings"]}
    head = [words(f"column.{n}") for n in ("point", "building", "storey", "measured", "at_most", "calculated")]
    for protocol in protocols:
        key = "chapter.protocol" if protocol["valid"] else "chapter.invalid_protocol"
        yield blocks.heading(words(key, protocol=protocol["protocol"], day=words.day(protocol["measured_on"])), 2)
        rows = [
            (
                *(str(result[name] or "—") for name in ("point", "building", "storey")),
                *(words.fixed(result[name], 3) for name in ("quotient", "at_most")),
                words.fixed(calculated[result["building"]], 3) if result["building"] in calculated else "—",
            )
            for result in protocol["results"]
        ]
        yield blocks.table(head, (34, 34, 16, 30, 32, 34), rows, (0, 1))


def _rules(contents: Json, words: Words) -> Iterator[Block]:
    rules = contents["rules"]

    def row(name: str, value: str, cited: Json) -> tuple[str, ...]:
        return name, value, words(f"standing.{cited['standing']}"), cited["source"]

    yield blocks.heading(words("chapter.rules", name=rules["name"]))
    yield blocks.paragraph(words("text.standings"), "note")
    head = [words(f"column.{name}") for name in ("quantity", "value", "standing", "source")]
    parts = {
        "limits": [
            row(_band(limit, words), _limit(limit, words), limit) for limit in rules["limits"] + rules["exceptions"]
        ]
    }
    for part in ("values", "duties"):
        parts[part] = [
            row(words.phrases["rule"].get(name, name), words.stated(cited["value"]), cited)
            for name, cited in rules[part].items()
        ]
    for part, rows in parts.items():
        yield blocks.heading(words(f"chapter.{part}"), 2)
        yield blocks.table(head, (54, 28, 31, 67), rows, range(4))


def _band(limit: Json, words: Words) -> str:
    scope = [words(f"service.{name}") for name in limit.get("services", ())]
    scope += [words("service.rotating")] * limit.get("rotating", False)
    return ", ".join([words("text.band", low=float(limit["above_mhz"]), high=float(limit["up_to_mhz"])), *scope])


def _limit(limit: Json, words: Words) -> str:
    terms = [words.stated(limit["value"])]
    terms += [f"· f^{words.stated(limit['exponent'])}"] * bool(limit["exponent"])
    terms += [f"{'−+'[limit['per_decade'] > 0]} {words.stated(abs(limit['per_decade']))} lg f"] * bool(
        limit["per_decade"]
    )
    terms += [f"(≤ {words.stated(limit['at_most'])})"] * bool(limit["at_most"])
    return " ".join([*terms, words(f"unit.{limit['unit']}")])
