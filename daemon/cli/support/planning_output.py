"""What-ifs, remedies, headroom and explanations, laid out for people."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from daemon.cli.support.output import Format, emit, printable

Json = dict[str, Any]
RANKING = ("rank", "variant", "newly_over", "newly_under", "worst_quotient")
REMEDY = ("kind", "site", "antenna", "field", "before", "after", "worst_quotient")
EXPLANATION = (
    *("site", "antenna", "frequency_mhz", "method", "flux_at_1m_uw_cm2", "distance_m", "off_azimuth_deg"),
    *("below_axis_deg", "horizontal_loss_db", "vertical_loss_db", "pattern_loss_db", "roof_loss_db", "method_factor"),
    *("flux_uw_cm2", "limit_uw_cm2", "share", "counted"),
)
_MOST_ROWS = 15
_LEAST_SHARE = 0.001


def print_outcomes(outcomes: Sequence[Json]) -> None:
    if len(outcomes) > 1:
        _table("Variants, best first", outcomes, RANKING)
    for outcome in outcomes:
        _say(
            f"\nVariant {outcome['rank']}: {outcome['variant']}"
            if len(outcomes) > 1
            else f"What if: {outcome['variant']}"
        )
        over, under = outcome["newly_over"], outcome["newly_under"]
        _say(f"Protected buildings that go over the limit: {over}; that come under it: {under}.")
        for name, rows in (outcome["totals"] or {}).items():
            _table(f"By {name}, before → after", [_total(name, row) for row in rows], most=None)
        _table("Sites", [_site(row) for row in outcome["sites"]])
        crossing_first = sorted(outcome["buildings"], key=lambda row: row["crossing"] is None)
        _table("Buildings", [_building(row) for row in crossing_first])
        _table("Zones", [_zone(row) for row in outcome["zones"]])
        _table("Obligations", [_duty(row) for row in outcome["obligations"]])
        if not outcome["obligations"]:
            _say("\nNo obligation would arise or change.")
        if count := outcome["sites_not_drawn"]:
            _say(f"\nThe zones of {count} other sites may shift, and call for re-evaluation; --all-zones draws them.")
    first = outcomes[0]
    instead = f" before, and {first['rules_after']} after" if first["totals"] else ""
    _say(f"\nPredicted under rule set {first['rules']}{instead}. Nothing has been changed.")


def remedy_rows(found: Json) -> list[Json]:
    return [
        {"kind": remedy["kind"], "worst_quotient": remedy["worst_quotient"]} | edit
        for remedy in found["remedies"]
        for edit in remedy["changes"]
    ]


def print_remedies(found: Json) -> None:
    site, target = found["site"], 1 - found["margin"]
    if not found["violations"]:
        _say(f"Site {site} has no predicted violation under rule set {found['rules']}.")
    else:
        _say(f"Site {site} under rule set {found['rules']}, with a margin of {found['margin']:.0%}:".replace("%", " %"))
        _say(f"each remedy keeps its buildings at a quotient of {target:g} or less, and puts no other over the limit.")
        _table("Predicted violations", found["violations"], ("building", "quotient", "share"))
    for row in found["beyond_site"]:
        others = ", ".join(row["sites"]) or "the background"
        _say(
            f"\nSite {site} alone cannot cure {row['building']}: with it switched off the quotient is still "
            f"{row['quotient_without_site']:.3f}, from {others} ({', '.join(shares(row['operators']))})."
        )
    for number, remedy in enumerate(found["remedies"], 1):
        edits = [edit | {side: _value(edit[side]) for side in ("before", "after")} for edit in remedy["changes"]]
        cleared = len(remedy["clears"])
        title = f"Remedy {number}, {remedy['kind']}: clears {cleared} of {len(found['violations'])}"
        _table(f"{title}, worst quotient {remedy['worst_quotient']:.3f}", edits, REMEDY[1:-1], None)
        if remedy["kind"] == "shared":
            worst = max(remedy["clears"], key=lambda row: row["before"])
            _say(f"Shares at {worst['building']}: {', '.join(_shifts(worst['shares_before'], worst['shares_after']))}")
        for duty in (duty for duty in remedy["obligations"] if duty["new_reasons"]):
            _say(f"Site {duty['site']} would owe a {duty['kind']} by {duty['due_after']}.")
    if found["violations"] and not found["remedies"]:
        _say("\nNo change of power, tilt, azimuth or height was found that is enough.")
    if found["measured"]:
        _say(f"\nOnly a new measurement closes the violations that were measured: {', '.join(found['measured'])}.")


def headroom_notes(row: Json) -> Iterator[str]:
    if "max_w" in row:
        if row["max_w"] is None:
            yield "no power of this antenna is low enough; see `emfwatch remedy`"
        elif row["limited_by"] is None:
            yield "no building on file limits it up to this power"
        if not row["has_building_data"]:
            yield "no building is on file in its reach, so this is no proof of compliance"
    else:
        if row["max_height_m"] is None:
            yield "even open ground is over the limit"
        yield (
            f"limited by {', '.join(shares(row['limited_by'])) or 'the background'}"
            if row["limited"]
            else "no limit up to this height"
        )
        if row["in_protection_zone"]:
            yield "inside a protection zone, where protected uses are barred"
        if row["antenna_on_plot"]:
            yield "an antenna over the plot is taken as standing on the roof"
    if row["incomplete"]:
        yield "an antenna nearby cannot be computed, so the true figure may be lower"


def print_explanation(found: Json) -> None:
    place = f"{found['latitude']:.6f}, {found['longitude']:.6f}, {found['height_m']:.1f} m above the ground"
    storey = f", storey {found['storey']}" if found["storey"] else ""
    _say(f"Worst point of building {found['building']}: {place}{storey}" if found["building"] else f"Point {place}")
    _say(f"Quotient {found['quotient']:.3f} from the sites in reach, under rule set {found['rules']}")
    _say(f"Uncut sum {found['uncut_quotient']:.3f}, with every other site within {found['uncut_within_m'] / 1000:g} km")
    if found["all_on_quotient"] > found["quotient"]:
        _say(f"With every set of the radio centres on: {found['all_on_quotient']:.3f}")
    rows = [row for row in found["antennas"] if row["share"] >= _LEAST_SHARE] or found["antennas"][:_MOST_ROWS]
    _table("Antennas", [_ray(row) for row in rows], most=None)
    if rest := found["antennas"][len(rows) :]:
        total = sum(row["share"] for row in rest if row["counted"])
        _say(f"{len(rest)} more antennas give {total:.4f} together; --format csv lists them.")
    for row in found["others"]:
        _say(f"Antennas of {row['operator'] or 'no known operator'} give {row['share']:.4f}.")
    if found["background"]:
        _say(f"The background gives {found['background']:g}.")
    _say(f"\nBy operator: {', '.join(shares(found['operators'])) or 'none in reach'}")
    _say(f"\n{found['formula']}")
    _say("flux at 1 m = 100 × mean EIRP in W × ground factor / 4π; the ground factor is K², or Φ for a radar")
    _say("pattern loss = horizontal + vertical, up to max_attenuation_db; flux and limit are in µW/cm²")
    cited = {f"{name} = {value['value']:g}": value for name, value in found["factors"].items()}
    cited |= {f"limit {row['limit']['value']:.4g} {row['limit']['unit']}": row["limit"] for row in rows}
    _table("Values", [{"value": name, "standing": v["standing"], "source": v["source"]} for name, v in cited.items()])
    assumed = defaultdict(list)
    for row in rows:
        for text in (*row["assumptions"], *["short of the far zone, so only indicative"] * row["short_of_far_zone"]):
            assumed[text].append(f"{row['site']}/{row['antenna']}")
    _table("Assumed", [{"assumption": text, "antennas": _some(codes)} for text, codes in assumed.items()], most=None)
    for text in found["notes"]:
        _say(f"Note: {text}")


def shares(rows: Sequence[Json]) -> list[str]:
    return [f"{row['operator'] or 'no operator'} {row['share']:.3f}" for row in rows if row["share"] >= _LEAST_SHARE]


def _shifts(before: Sequence[Json], after: Sequence[Json]) -> list[str]:
    old, new = ({row["operator"]: row["share"] for row in rows} for rows in (before, after))
    return [
        f"{name or 'no operator'} {old.get(name, 0):.2f} → {new.get(name, 0):.2f}"
        for name in new | old
        if max(old.get(name, 0), new.get(name, 0)) >= 0.005
    ]


def _total(name: str, row: Json) -> Json:
    titles = {"compliant": "compliant", "violation": "in violation", "unknown": "unknown", "violations": "violations"}
    pairs = {title: f"{row[f'{key}_before']} → {row[f'{key}_after']}" for key, title in titles.items()}
    return {name: row[name], "sites": row["sites"]} | pairs | {"obligations changed": row["obligations_changed"]}


def _site(row: Json) -> Json:
    def status(side: Json) -> str:
        detail = side["reason"] or _some(side["violations"])
        return f"{side['status'] or 'not there'}{f' ({detail})' if detail else ''}"

    return {
        "site": row["site"],
        "operator": row["operator"],
        "before": status(row["before"]),
        "after": status(row["after"]),
    }


def _building(row: Json) -> Json:
    old, new = row["before"] or {}, row["after"] or {}
    notes = (
        [f"goes {row['crossing']} the limit"]
        if row["crossing"]
        else ["marginal"] * (new.get("marginal", 0) and new["quotient"] <= 1)
    )
    notes += ["not protected"] * (not row["protected"]) + sorted(
        {f"conflict: {c['kind']}" for c in new.get("conflicts", [])}
    )
    return {
        "building": row["building"],
        "before": old.get("quotient"),
        "after": new.get("quotient"),
        "storey": new.get("storey"),
        "shares": ", ".join(_shifts(old.get("shares", []), new.get("shares", []))),
        "notes": ", ".join(notes),
    }


def _zone(row: Json) -> Json:
    def size(zone: Json | None) -> str:
        lowest = f", from {zone['height_m']:g} m up" if zone and row["kind"] == "outline" else ""
        return f"{zone['area_m2']:.0f} m², out to {zone['farthest_m']:.0f} m{lowest}" if zone else "none"

    barred = f"; covers {_some(row['barred'])}" if row["barred"] else ""
    return {
        "site": row["site"],
        "zone": row["kind"],
        "before": size(row["before"]),
        "after": size(row["after"]) + barred,
    }


def _duty(row: Json) -> Json:
    dates = {"due before": row["due_before"] or "none", "due after": row["due_after"] or "none"}
    more = [f"and {len(row['new_reasons']) - 3} more"] * (len(row["new_reasons"]) > 3)
    return {"site": row["site"], "kind": row["kind"]} | dates | {"new reasons": row["new_reasons"][:3] + more}


def _ray(row: Json) -> Json:
    return {
        "antenna": f"{row['site']}/{row['antenna']}",
        "MHz": f"{row['frequency_mhz']:g}",
        "method": row["method"],
        "flux at 1 m": f"{row['flux_at_1m_uw_cm2']:.5g}",
        "distance m": f"{row['distance_m']:.2f}",
        "off azimuth °": f"{row['off_azimuth_deg']:z.1f}",
        "below axis °": f"{row['below_axis_deg']:z.2f}",
        "H + V = pattern dB": "{horizontal_loss_db:z.2f} + {vertical_loss_db:z.2f} = {pattern_loss_db:z.2f}".format(
            **row
        ),
        "roof dB": f"{row['roof_loss_db']:g}",
        "factor": f"{row['method_factor']:.4g}",
        "flux": f"{row['flux_uw_cm2']:.4g}",
        "limit": f"{row['limit_uw_cm2']:.4g}",
        "share": f"{row['share']:.4f}" + ("" if row["counted"] else " (not counted)"),
    }


def _value(value: float) -> str:
    return f"{value:.10g}"


def _some(codes: Sequence[str]) -> str:
    return ", ".join(codes[:3]) + (f" and {len(codes) - 3} more" if len(codes) > 3 else "")


def _say(line: str) -> None:
    print("\n" * line.startswith("\n") + printable(line.removeprefix("\n")))


def _table(title: str, rows: Sequence[Json], columns: Sequence[str] = (), most: int | None = _MOST_ROWS) -> None:
    if rows:
        _say(f"\n{title}")
        emit(rows[:most], columns or list(rows[0]), Format.table, None)
        if most and len(rows) > most:
            _say(f"and {len(rows) - most} more; --format json has them all")
