"""The wording for each stored code. The translations are in the catalogues of `workers.i18n`."""

from workers.i18n.translator import Phrase

ROLES = {
    "main_cause": Phrase("notice", "This site is a main cause of the excess."),
    "contributor": Phrase("notice", "This site is a contributor: another gives over four times as much."),
}
# By the kind of history entry.
HEADLINES = {
    "violation.predicted": Phrase("headline", "violation predicted at building {building}"),
    "violation.confirmed": Phrase("headline", "violation at building {building} confirmed by measurement"),
    "violation.cleared": Phrase("headline", "violation at building {building} cleared by measurement"),
    "violation.lapsed": Phrase("headline", "clearance lapsed, violation predicted again at building {building}"),
    "violation.resolved": Phrase("headline", "violation at building {building} resolved"),
    "antenna.power_changed": Phrase("headline", "power of antenna {antenna} changed"),
    "antenna.dismantled": Phrase("headline", "antenna {antenna} dismantled"),
    "roof.restricted": Phrase("headline", "work on the roof of building {building} needs the station off"),
    "succession.doubtful": Phrase("headline", "building {building} may be one that was on file before"),
}
# In place of those, for a place with no building, and for a succession of sites.
PLACE_HEADLINES = {
    "violation.confirmed": Phrase("headline", "violation at point {building} confirmed by measurement"),
    "violation.resolved": Phrase("headline", "violation at point {building} resolved"),
}
DOUBTFUL_SITE = Phrase("headline", "it may have taken over the equipment of another site")

# By the kind of obligation, and then by the kind of history entry.
OBLIGATION_HEADLINES = {
    "measurement": {
        "obligation.opened": Phrase("headline", "measurement due on {due_on}"),
        "obligation.amended": Phrase("headline", "measurement now due on {due_on}"),
        "obligation.nearly_due": Phrase("headline", "measurement nearly due, on {due_on}"),
        "obligation.overdue": Phrase("headline", "measurement overdue, was due on {due_on}"),
        "obligation.closed": Phrase("headline", "measurement obligation closed: {outcome}"),
    },
    "re-evaluation": {
        "obligation.opened": Phrase("headline", "re-evaluation due on {due_on}"),
        "obligation.amended": Phrase("headline", "re-evaluation now due on {due_on}"),
        "obligation.nearly_due": Phrase("headline", "re-evaluation nearly due, on {due_on}"),
        "obligation.overdue": Phrase("headline", "re-evaluation overdue, was due on {due_on}"),
        "obligation.closed": Phrase("headline", "re-evaluation obligation closed: {outcome}"),
    },
    "explanation": {
        "obligation.opened": Phrase("headline", "explanation due on {due_on}"),
        "obligation.amended": Phrase("headline", "explanation now due on {due_on}"),
        "obligation.nearly_due": Phrase("headline", "explanation nearly due, on {due_on}"),
        "obligation.overdue": Phrase("headline", "explanation overdue, was due on {due_on}"),
        "obligation.closed": Phrase("headline", "obligation to explain closed: {outcome}"),
    },
}

OUTCOMES = {
    "measured": Phrase("outcome of an obligation", "measured"),
    "approved": Phrase("outcome of an obligation", "approved"),
    "explained": Phrase("outcome of an obligation", "explained"),
    "withdrawn": Phrase("outcome of an obligation", "withdrawn"),
}

# By the kind of notice.
DIGEST_COUNTS = {
    "violation.predicted": Phrase("digest", "Violations predicted: {count}"),
    "violation.confirmed": Phrase("digest", "Violations confirmed: {count}"),
    "violation.cleared": Phrase("digest", "Violations cleared: {count}"),
    "violation.lapsed": Phrase("digest", "Clearances lapsed: {count}"),
    "violation.resolved": Phrase("digest", "Violations resolved: {count}"),
    "obligation.opened": Phrase("digest", "New obligations: {count}"),
    "obligation.nearly_due": Phrase("digest", "Obligations nearly due: {count}"),
    "obligation.overdue": Phrase("digest", "Obligations overdue: {count}"),
    "antenna.power_changed": Phrase("digest", "Changes of power: {count}"),
    "antenna.dismantled": Phrase("digest", "Antennas dismantled: {count}"),
    "roof.restricted": Phrase("digest", "Roofs over the limit: {count}"),
    "succession.doubtful": Phrase("digest", "Matches in doubt: {count}"),
}

# By the `subject` of a cause.
CHANGED_RECORDS = {
    "terrain": Phrase("changed record", "terrain {name}"),
    "coverage": Phrase("changed record", "coverage {name}"),
    "skipped_building": Phrase("changed record", "skipped building {name}"),
    "wire_model": Phrase("changed record", "wire model {name}"),
    "antenna": Phrase("changed record", "antenna {name}"),
    "site": Phrase("changed record", "site {name}"),
    "building": Phrase("changed record", "building {name}"),
    "pattern": Phrase("changed record", "pattern {name}"),
    "setting": Phrase("changed record", "rule set {name}"),
    "neighbour": Phrase("changed record", "a change at neighbouring site {name}"),
}

ACTIONS = {
    # Translators: {record} is such as "antenna A1" or "building 17".
    "added": Phrase("change", "{record} added"),
    "removed": Phrase("change", "{record} removed"),
    "changed": Phrase("change", "{record} changed"),
}

# By the kind of a regulator's decision.
DECISIONS = {
    "withdrawn": Phrase("decision", "protocol {protocol} withdrawn"),
    "point_withdrawn": Phrase("decision", "point {point} of protocol {protocol} withdrawn"),
    "explained": Phrase("decision", "explanation of protocol {protocol} accepted"),
    "same": Phrase("decision", "match {number} confirmed"),
    "different": Phrase("decision", "match {number} denied"),
}

STANDINGS = {
    "regulation": Phrase("standing in a notice", "stated in the regulation"),
    "secondary": Phrase("standing in a notice", "from a secondary source"),
    "unconfirmed": Phrase("standing in a notice", "unconfirmed"),
    "default": Phrase("standing in a notice", "a default of emfwatch, not law"),
    "override": Phrase("standing in a notice", "an override, not law"),
}

# By the reason's trigger. A reason about an antenna stores every value that its English text quotes. The others do
# not (a note, a level, a date), so their phrases are summaries for translators, and English shows the stored text.
# Stored texts are made from these phrases too, and `emfwatch verify` compares them: rewording one is a change of data.
REASONS = {
    "commissioning": Phrase("reason for an obligation", "commissioning of antenna {antenna}"),
    "change": Phrase("reason for an obligation", "antenna {antenna} taken off the air"),
    "outside_permit": Phrase("reason for an obligation", "antenna {antenna} is not in the permit"),
    "building_nearby": Phrase("reason for an obligation", "construction nearby, building {building}"),
    "near_zone": Phrase("reason for an obligation", "building {building} is short of an antenna’s far zone"),
    "not_proven": Phrase("reason for an obligation", "compliance is not proven: measure, or supply the missing data"),
    "repair": Phrase("reason for an obligation", "repair"),
    "reconstruction": Phrase("reason for an obligation", "reconstruction"),
    "protective_measures": Phrase("reason for an obligation", "protective measures"),
    "background_survey": Phrase("reason for an obligation", "background survey"),
    "routine": Phrase("reason for an obligation", "routine measurement"),
    "never_measured": Phrase("reason for an obligation", "never measured"),
    "no_permit": Phrase("reason for an obligation", "on the air with no permit"),
    "pattern_replaced": Phrase("reason for an obligation", "the pattern of antenna {antenna} replaced"),
    "inherited": Phrase("reason for an obligation", "the deadline of a site whose equipment it may have taken over"),
    "above_worst_case": Phrase(
        "reason for an obligation",
        "protocol {protocol} has a reading above its worst case: the register is wrong, or a transmitter is missing",
    ),
}

# By the trigger of a reason that quotes an edit.
EDIT_REASONS = {
    "change": Phrase("reason for an obligation", "antenna {antenna}: {edits}"),
    "outside_permit": Phrase("reason for an obligation", "antenna {antenna} has left its permit: {edits}"),
}

# For the trigger `zones_outgrown`, by the kind of zone.
ZONE_REASONS = {
    "protection": Phrase(
        "reason for an obligation", "the protection zone reaches {beyond_m} m beyond the approved one"
    ),
    "restriction": Phrase(
        "reason for an obligation", "the restriction zone reaches {beyond_m} m beyond the approved one"
    ),
}
