"""The contents of a site's dossier, in no language yet. The fields are those of the dossier's JSON, in its order.

A dossier is the calculation of a site's zones that its owner files with the regulator. Item numbers are those of
Belarus, instruction 225-1208, appendix 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from exposure.model.assumptions import Assumption
from exposure.model.records import Antenna
from exposure.model.roles import Role
from exposure.model.serialisation import OMIT_IF_NONE
from exposure.regulations.citations import Standing
from exposure.regulations.rules import RuleSet
from exposure.reporting.antenna_profiles import AntennaProfile, TotalProfile
from exposure.reporting.listed_buildings import ListedBuilding
from exposure.reporting.measured_figures import MeasuredFigure, PlaceKind
from exposure.reporting.neighbours import Neighbours
from exposure.reporting.radiation_patterns import RadiationPattern
from exposure.reporting.site_plans import SitePlan
from exposure.reporting.zone_plans import ZonePlan


@dataclass(frozen=True)
class DossierSite:
    """A `Site` without its antennas, and with the place of their centre (items 1 to 3)."""

    code: str
    operator: str | None
    region: str | None
    name: str | None
    address: str | None
    last_measured_on: date | None
    planned_height_m: float | None
    background: float | None
    open_country: bool | None
    owner_name: str | None
    owner_affiliation: str | None
    owner_address: str | None
    designer: str | None
    commissioned_year: int | None
    # As stated, or else the height of the building under the antennas.
    roof_height_m: float | None
    latitude: float
    longitude: float


@dataclass(frozen=True)
class AppliedLimit:
    """The limit for the public at one antenna's frequency, in the rule set's own unit."""

    value: float
    unit: str
    standing: Standing


@dataclass(frozen=True, slots=True, kw_only=True)
class DossierAntenna(Antenna):
    """An antenna and how its field is calculated (items 4 to 20). A gain that is not stated is the pattern file's."""

    method: str
    flux_at_1m_uw_cm2: float
    far_zone_m: float
    limit: AppliedLimit


@dataclass(frozen=True)
class MeasuredPoint:
    """One point of a protocol. `quotient` is as measured, `bands` has its parts, and `at_most` adds the uncertainty."""

    bands: dict[str, float]
    point: str
    storey: int | None
    at_most: float
    building: str | None
    quotient: float
    # What was calculated for the place, the bands that were read and the equipment of that day.
    predicted: float | None = None
    # It is over the limit where the law expects that: in a protection zone, or on a restricted roof.
    expected: bool = False


@dataclass(frozen=True)
class ConfirmedViolation:
    """A violation of the site that a reading has confirmed. Only one with no building on file has a position."""

    building: str
    place_kind: PlaceKind
    measured: MeasuredFigure
    share: float
    role: Role
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True)
class DossierProtocol:
    """A measurement protocol that is on file for the site."""

    protocol: str
    measured_on: date
    valid: bool
    quotient: float | None
    results: list[MeasuredPoint]
    # A dossier lists neither of these. Redaction empties them in every protocol, so an operator's JSON has them.
    faults: list[str] | None = field(default=None, metadata=OMIT_IF_NONE)
    remarks: list[str] | None = field(default=None, metadata=OMIT_IF_NONE)
    withdrawn: bool = False


@dataclass(frozen=True)
class RegistryState:
    """What the registry held for the site at the moment `as_of`, which is in ISO 8601, to the minute.

    `status` is None if none was recorded by then. `engine_version` is the one that made the assessments of that time.
    """

    as_of: str
    status: str | None
    reason: str | None
    engine_version: str
    protocols: list[DossierProtocol]


@dataclass(frozen=True)
class RegistryFacts:
    """What only a registry knows of a site's status.

    `recorded` is its status there, by the name of its row in the table. The sets have the codes of the buildings where
    a measurement has cleared the site's violation, and of those where one has cleared the worst case. `measured`
    has the buildings' measured figures, by code.
    """

    recorded: str | None = None
    cleared_violations: frozenset[str] = frozenset()
    cleared_buildings: frozenset[str] = frozenset()
    measured: Mapping[str, MeasuredFigure] = field(default_factory=dict)
    confirmed: Sequence[ConfirmedViolation] = ()


@dataclass(frozen=True)
class Dossier:
    """Every figure in a site's dossier. Shapes and places are in metres east and north of the site's centre."""

    site: DossierSite
    # The codes of the planned antennas, which count as working.
    planned: list[str]
    rules: RuleSet
    engine_version: str
    # The status with the planned antennas on. It is never better than the registry's. Only `unknown` has a reason.
    status: str
    reason: str | None
    # The codes of the buildings where the site is responsible for a predicted violation that is not cleared.
    violations: list[str]
    # The height above the ground up to which zones are drawn.
    top_m: float
    reach_m: float
    methods: list[str]
    # The codes of the antennas for which each assumption is made.
    assumptions: dict[Assumption, list[str]]
    antennas: list[DossierAntenna]
    patterns: list[RadiationPattern]
    profiles: list[AntennaProfile]
    # One for each azimuth of the site, from the strongest antenna that has it.
    sums: list[TotalProfile]
    # The site's zones, with its neighbours' fields counted.
    zones: list[ZonePlan]
    plan: SitePlan
    buildings: list[ListedBuilding]
    neighbours: Neighbours
    # None if the dossier was calculated from files.
    registry: RegistryState | None = field(default=None, metadata=OMIT_IF_NONE)
    # The codes of the other buildings where the site has a part in a worst case over 1, highest first.
    unproven: list[str] = field(default_factory=list)
    # The codes of the buildings that would be in that list or among the violations, but for a measurement.
    cleared: list[str] = field(default_factory=list)
    # The codes of the antennas whose height may have been measured from the roof.
    doubtful_heights: list[str] = field(default_factory=list)
    # The site's violations that readings have confirmed, highest first, whatever is calculated there.
    confirmed: list[ConfirmedViolation] = field(default_factory=list)
