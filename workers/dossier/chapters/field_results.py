"""Items 21 to 27 of the appendix: each antenna's field, the buildings, the site plan, and the sum with neighbours."""

from collections.abc import Iterator, Sequence
from typing import Any

from exposure.planning.shares import OperatorShare
from exposure.reporting.site_plans import APPENDIX_SCALES, FIRST_LINE_M, half_width_m
from workers.dossier import blocks, figures, site_plan
from workers.dossier.blocks import Block
from workers.dossier.chapters.equipment import antenna_table, stated
from workers.dossier.drawing import WIDTH_MM
from workers.dossier.formatting import Words

Json = dict[str, Any]
_LEAST_SHARE = 0.0005


def antennas(contents: Json, words: Words) -> Iterator[Block]:
    yield blocks.heading(f"21–23. {words('chapter.fields')}", new_page=True)
    yield blocks.paragraph(words("text.fields", top=contents["top_m"]), "note")
    for found in contents["profiles"]:
        yield blocks.heading(words("chapter.antenna", antennas=words.listed(found["antennas"], 40)), 2)
        yield blocks.figure(figures.profile(found, words), WIDTH_MM, zone_sizes(found["zones"], words))
        yield _levels(found["levels"], [(found["levels"], "flux_uw_cm2", "levels.flux")], words)


def buildings(contents: Json, words: Words) -> Iterator[Block]:
    yield blocks.heading(f"24. {words('item.24')}")
    if not contents["buildings"]:
        yield blocks.paragraph(words("text.no_buildings", within=FIRST_LINE_M))
        return
    unknown_m = float(contents["rules"]["values"]["unknown_height_m"]["value"])
    yield blocks.paragraph(words("text.buildings", within=FIRST_LINE_M, unknown=unknown_m), "note")
    rows = [
        (
            str(b["number"]),
            ", ".join(filter(None, (b["building"], b["name"], b["address"]))),
            b["use"] and words.phrases["use"].get(b["use"].lower(), b["use"]),
            stated(b["storeys"], words),
            None if b["height_m"] is None else words.fixed(b["height_m"], 1),
            words.fixed(b["distance_m"]),
            words.fixed(b["bearing_deg"]),
        )
        for b in contents["buildings"]
    ]
    head = [
        words(f"column.{n}")
        for n in ("number", "building", "use", "storeys", "building_height_m", "distance_m", "bearing_deg")
    ]
    yield blocks.table(head, (9, 54, 32, 21, 20, 24, 20), rows, (1, 2))


def levels(contents: Json, words: Words) -> Iterator[Block]:
    yield blocks.heading(f"25. {words('item.25')}")
    no_roof = f" {words('text.no_roof')}" if contents["site"]["roof_height_m"] is None else ""
    yield blocks.paragraph(words("text.levels") + no_roof, "note")
    for found in contents["sums"]:
        yield blocks.heading(words("chapter.azimuth", azimuth=found["all"]["bearing_deg"]), 2)
        series = [(found["own"], "flux_uw_cm2", "levels.own"), (found["all"], "flux_uw_cm2", "levels.all")]
        yield _levels(found["all"], [*series, (found["all"], "quotients", "levels.quotient")], words)


def plan(contents: Json, words: Words) -> Iterator[Block]:
    scale = contents["plan"]["scale"]
    notes = [words("caption.site_plan", scale=scale)]
    notes += [words("text.small_scale")] * (scale not in APPENDIX_SCALES)
    notes += [words("text.off_sheet")] * any(zone["farthest_m"] > half_width_m(scale) for zone in contents["zones"])
    yield blocks.heading(f"26. {words('item.26')}", new_page=True)
    yield blocks.figure(site_plan.draw(contents, words), WIDTH_MM, " ".join(notes))


def together(contents: Json, words: Words) -> Iterator[Block]:
    yield blocks.heading(f"27. {words('item.27')}", new_page=True)
    yield from _neighbours(contents["neighbours"], words)
    yield blocks.heading(words("chapter.sum_zones"), 2)
    yield blocks.figure(figures.zones(contents, words), WIDTH_MM, zone_sizes(contents["zones"], words))
    if found := [zone for zone in contents["zones"] if zone["kind"] in ("protection", "restriction")]:
        head = [words(f"column.{name}") for name in ("zone", "zone_height_m", "farthest_m", "area_m2")]
        rows = [
            (
                words(f"zone.{z['kind']}"),
                words.stated(z["height_m"]),
                words.fixed(z["farthest_m"]),
                words.fixed(z["area_m2"]),
            )
            for z in found
        ]
        yield blocks.table(head, (2, 1, 1, 1), rows)
    yield blocks.heading(words("chapter.sum_sections"), 2)
    for each in contents["sums"]:
        caption = words("caption.sum_section", antenna=each["section"]["antenna"])
        yield blocks.figure(figures.section(each["section"], words), WIDTH_MM, caption)
    if contents["buildings"]:
        yield blocks.heading(words("chapter.criterion"), 2)
        yield blocks.paragraph(words("text.criterion"), "note")
        names = ("number", "building", "worst_height_m", "own_share", "other_shares", "quotient", "finding")
        lines = [_criterion(building, words) for building in contents["buildings"]]
        yield blocks.table([words(f"column.{n}") for n in names], (9, 30, 19, 19, 38, 17, 48), lines, (1, 4, 6))


def zone_sizes(zones: Sequence[Json], words: Words) -> str:
    by_kind, sentences = {zone["kind"]: zone for zone in zones}, []
    for kind in ("protection", "outline"):
        if zone := by_kind.get(kind):
            sizes = {"farthest": words.fixed(zone["farthest_m"]), "area": words.fixed(zone["area_m2"])}
            sentences.append(words(f"zone.{kind}_size", lowest=float(zone["height_m"]), **sizes))
        else:
            sentences.append(words(f"zone.no_{kind}"))
    return " ".join(sentences)


def _levels(layout: Json, series: Sequence[tuple[Json, str, str]], words: Words) -> Block:
    distances = [f"{words.stated(distance_m)} {words('unit.m')}" for distance_m in layout["distances_m"]]
    rows = [
        [
            f"{words('levels.' + row['level'], height=float(row['height_m']))}: {words(label)}",
            *map(words.level, found["rows"][n][key]),
        ]
        for n, row in enumerate(layout["rows"])
        for found, key, label in series
    ]
    return blocks.table([words("column.along"), *distances], (54, *[12.6] * len(distances)), rows)


def _neighbours(found: Json, words: Words) -> Iterator[Block]:
    key = "text.neighbours" if found["sites"] or found["hidden_operators"] else "text.no_neighbours"
    yield blocks.paragraph(words(key, within=float(found["within_m"])))
    if hidden := found["hidden_operators"]:
        yield blocks.paragraph(
            words("text.hidden", operators=", ".join(n or words("word.no_operator") for n in hidden))
        )
    for number, site in enumerate(found["sites"], 1):
        name = ", ".join(filter(None, (site["site"], site["operator"], site["address"])))
        yield blocks.heading(
            words("chapter.neighbour", number=number, name=name, distance=words.fixed(site["distance_m"])), 2
        )
        widths = {
            "distance_m": 21,
            "frequency_mhz": 17,
            "power": 20,
            "channels": 16,
            "gain_dbi": 19,
            "height_m": 19,
            "azimuth_deg": 17,
            "tilts": 21,
        }
        yield antenna_table(site["antennas"], widths, words)


def _criterion(building: Json, words: Words) -> list[str]:
    others = [
        f"{row.operator or words('word.no_operator')} {words.fixed(row.share, 3)}"
        for row in (*building["other_shares"], OperatorShare(words("word.background"), building["background"]))
        if row.share >= _LEAST_SHARE
    ]
    if building["quotient"] <= 1:
        key = "marginal" if building["marginal"] else "within"
    elif building["violation"] or not building["protected"]:
        key = "violation" if building["violation"] else "unprotected"
    else:
        key = "planned" if building["planned"] else "others"
    findings = [key, *(name for name in ("barred", "indicative") if building[name])]
    findings += ["roof"] * ((building["roof_quotient"] or 0) > 1)
    return [
        str(building["number"]),
        building["building"],
        words.fixed(building["worst_height_m"], 1),
        words.fixed(building["own_share"], 3),
        "; ".join(others) or "—",
        words.fixed(building["quotient"], 3),
        "; ".join(words(f"finding.{name}") for name in findings),
    ]
