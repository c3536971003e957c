"""Items 1 to 20 of the appendix: the owner, the site, the equipment and the formulas."""

from collections.abc import Iterator, Sequence
from typing import Any

from exposure.planning.proposals import POWERS
from workers.dossier import blocks, figures
from workers.dossier.blocks import Block
from workers.dossier.drawing import WIDTH_MM
from workers.dossier.formatting import Words

Json = dict[str, Any]
_OF_SITE = {1: ("owner_name", "owner_affiliation", "owner_address"), 2: ("designer",)}
_OF_SITE |= {
    3: ("name", "address", "commissioned_year"),
    16: ("roof_height_m",),
    17: ("roof_height_m",),
    25: ("roof_height_m",),
}
_OF_ANTENNA = {4: ("transmitter_model",), 7: ("modulation",), 8: ("polarization",), 10: ("antenna_model", "gain_dbi")}
_OF_ANTENNA |= {13: ("cable_type", "cable_loss_db_per_100m"), 14: ("cable_length_m",), 19: ("hours_per_day",)}


def missing(contents: Json) -> dict[int, list[str]]:
    """For each item of the appendix that is not on file in full, the columns that would complete it."""
    site, antennas = contents["site"], contents["antennas"]
    found = {item: [name for name in names if site[name] is None] for item, names in _OF_SITE.items()}
    found |= {item: [n for n in names if any(a[n] is None for a in antennas)] for item, names in _OF_ANTENNA.items()}
    found[5] = ["power_w"] * any(antenna["power_w"] is None for antenna in antennas)
    found[9] = ["azimuth_deg"] * any(_lacks_azimuth(antenna) for antenna in antennas)
    found[24] = ["use"] * any(b["use"] is None for b in contents["buildings"])
    found[24] += ["floors"] * any(b["storeys"] is None for b in contents["buildings"])
    return {item: names for item, names in sorted(found.items()) if names}


def owner(contents: Json, words: Words) -> Iterator[Block]:
    site = contents["site"]

    def rows(*names: str) -> list[tuple[str, str | None]]:
        return [(words(f"field.{name}"), stated(site[name], words)) for name in names]

    yield blocks.heading(f"1. {words('item.1')}")
    yield blocks.form(rows("owner_name", "owner_affiliation", "owner_address", "operator"))
    yield blocks.heading(f"2. {words('item.2')}")
    yield blocks.form(rows("designer"))
    yield blocks.signature([words(f"field.{name}") for name in ("signature", "date", "seal")])
    yield blocks.heading(f"3. {words('item.3')}")
    position = f"{words.fixed(site['latitude'], 6)}°; {words.fixed(site['longitude'], 6)}°"
    yield blocks.form([*rows("code", "name", "address", "commissioned_year"), (words("field.position"), position)])


def tables(contents: Json, words: Words) -> Iterator[Block]:
    antennas, roof_m = contents["antennas"], contents["site"]["roof_height_m"]
    yield blocks.heading(f"4–8. {words('chapter.transmitters')}")
    columns = {
        "transmitter_model": 26,
        "carriers": 19,
        "power": 24,
        "frequency_mhz": 22,
        "modulation": 23,
        "polarization": 25,
    }
    yield antenna_table(antennas, columns, words)
    for antenna in (antenna for antenna in antennas if antenna["pulse_width_us"]):
        pulses = {"width": antenna["pulse_width_us"], "rate": antenna["pulse_rate_hz"]}
        yield blocks.paragraph(words("text.pulses", antenna=antenna["code"], **pulses), "note")
    yield blocks.heading(f"9–11. {words('chapter.antennas')}")
    yield antenna_table(
        antennas,
        {"antenna_model": 28, "azimuth_deg": 19, "gain_dbi": 20, "tilts": 24, "widths": 26, "channels": 19},
        words,
    )
    yield blocks.paragraph(words("text.antennas"), "note")
    yield blocks.heading(f"12. {words('item.12')}")
    yield blocks.paragraph(words("text.patterns"), "note")
    for cuts in contents["patterns"]:
        yield blocks.figure(
            figures.pattern(cuts, words),
            WIDTH_MM,
            words("caption.pattern", antennas=words.listed(cuts["antennas"], 40)),
        )
    yield blocks.heading(f"13–15. {words('chapter.feeders')}")
    yield antenna_table(
        antennas, {"cable_type": 40, "cable_loss_db_per_100m": 32, "cable_length_m": 30, "loss_db": 36}, words
    )
    yield blocks.heading(f"16–19. {words('chapter.heights')}")
    heights = [
        a | {"roof_height_m": roof_m, "above_roof_m": None if roof_m is None else a["height_m"] - roof_m}
        for a in antennas
    ]
    columns = {"roof_height_m": 26, "above_roof_m": 29, "height_m": 29, "hours_per_day": 27, "duty": 27}
    yield antenna_table(heights, columns, words)


def formulas(contents: Json, words: Words) -> Iterator[Block]:
    values = {name: words.stated(cited["value"]) for name, cited in contents["rules"]["values"].items()}
    yield blocks.heading(f"20. {words('item.20')}")
    names = ["far_field", *(method for method in contents["methods"] if method != "far_field"), "sum"]
    for name in names:
        yield blocks.paragraph(words(f"formula.{name}"), "formula")
        yield blocks.paragraph(words(f"method.{name}", reach=words.fixed(contents["reach_m"]), **values))
    rows = [
        (
            antenna["code"],
            words(f"method_name.{antenna['method']}"),
            words.figures(antenna["flux_at_1m_uw_cm2"], 4),
            words.fixed(antenna["far_zone_m"], 1),
            f"{words.figures(antenna['limit']['value'], 4)} {words('unit.' + antenna['limit']['unit'])}",
            words(f"standing.{antenna['limit']['standing']}"),
        )
        for antenna in contents["antennas"]
    ]
    head = [words(f"column.{name}") for name in ("antenna", "method", "flux_at_1m", "far_zone_m", "limit", "standing")]
    yield blocks.table(head, (28, 28, 28, 24, 26, 36), rows, (0, 1, 5))
    if assumed := contents["assumptions"]:
        yield blocks.heading(words("chapter.assumptions"), 2)
        everywhere = len(contents["antennas"])
        lines = [
            (words.assumption(text), words("word.all") if len(codes) == everywhere else words.listed(codes))
            for text, codes in assumed.items()
        ]
        yield blocks.table([words("column.assumption"), words("column.antennas")], (1, 1), lines, (0, 1))


def antenna_table(antennas: Sequence[Json], widths: dict[str, int], words: Words) -> Block:
    texts = ("transmitter_model", "modulation", "polarization", "antenna_model", "cable_type")
    rows = [[antenna["code"], *(_cell(antenna, name, words) for name in widths)] for antenna in antennas]
    head = [words(f"column.{name}") for name in ("antenna", *widths)]
    return blocks.table(
        head, (27, *widths.values()), rows, [0, *(n for n, name in enumerate(widths, 1) if name in texts)]
    )


def stated(value: object, words: Words) -> str | None:
    return None if value is None else words.stated(value)


def _lacks_azimuth(antenna: Json) -> bool:
    return antenna["azimuth_deg"] is None and (antenna["h_beamwidth_deg"] or 360) < 360 and not antenna["rotating"]


def _cell(antenna: Json, name: str, words: Words) -> str | None:
    def pair(*names: str) -> str:
        return " / ".join("—" if antenna[each] is None else words.stated(antenna[each]) for each in names)

    if name == "power":
        column = next(column for column in POWERS if antenna[column] is not None)
        return words(f"power.{column}", watts=float(antenna[column]))
    if name == "azimuth_deg" and antenna["sector_deg"] and antenna["sector_deg"] < 360:
        return f"{words.stated(antenna[name])} ± {words.stated(antenna['sector_deg'] / 2)}"
    if name == "azimuth_deg" and (antenna[name] is None or antenna["rotating"]) and not _lacks_azimuth(antenna):
        return "0–360"
    if name == "tilts":
        return pair("downtilt_deg", "electrical_downtilt_deg")
    if name == "widths":
        return antenna["pattern"] or pair("h_beamwidth_deg", "v_beamwidth_deg")
    if name == "distance_m":
        return words.fixed(antenna[name])
    return stated(antenna["carriers" if name == "channels" else name], words)
