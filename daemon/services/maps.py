"""What the maps draw: all sites in clusters, and one site's antennas, zones, buildings and coverage, in degrees."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from sqlalchemy import Connection, Row

from daemon.access.scope import Scope
from daemon.services import coverage, geojson, listings, status
from daemon.services.coverage import CoverageMap
from daemon.services.models import Site, Violation, Zones
from exposure.reporting.doubt_lists import doubts_from_json
from exposure.reporting.measured_figures import MeasuredFigure, PlaceKind
from registry_schema import measured_figures, records
from registry_schema.database import pairs, run
from registry_schema.models.base import Json
from workers.i18n.translator import Translator
from workers.notifications.doubt_phrases import DOUBT_LABELS

MAX_ZOOM = 19
MAX_BUILDINGS = 3000
# Sites within a square of about this many pixels are one cluster.
_CELL_PX = 48
# At zoom 0 the world is one tile wide, and each step of zoom doubles that.
_TILE_PX = 256
_MAX_CELLS_ACROSS = 48


@dataclass(frozen=True)
class Bounds:
    """A rectangle of latitudes and longitudes."""

    south: float
    west: float
    north: float
    east: float


@dataclass(frozen=True)
class ClusterMember:
    """A site in a cluster's pop-up. `confirmed` says whether a measurement has confirmed one of its violations."""

    id: int
    code: str
    name: str | None
    operator: str | None
    status: str
    confirmed: bool
    reason: str | None = None


@dataclass(frozen=True)
class Cluster:
    """The sites in one cell of the map: their mean position, their number in all and by status, and their bounds.

    `members` is empty for a large cluster, which the user zooms into instead.
    """

    members: list[ClusterMember]
    latitude: float
    longitude: float
    sites: int
    violation: int
    unknown: int
    south: float
    west: float
    north: float
    east: float
    not_on_air: int = 0


@dataclass(frozen=True)
class AntennaMarker:
    """Where an antenna is and which way it points."""

    id: int
    code: str
    latitude: float
    longitude: float
    height_m: float
    azimuth_deg: float | None
    frequency_mhz: float


@dataclass(frozen=True)
class PlaceMarker:
    """A confirmed violation with no building on file. `texts` has its measured figure and day, ready to show."""

    name: str | None
    kind: PlaceKind
    latitude: float
    longitude: float
    texts: dict[str, str]


@dataclass(frozen=True)
class Surroundings:
    """A site's map. `buildings` and `zones` are GeoJSON features; `is_cut` says that buildings may be left out."""

    antennas: list[AntennaMarker]
    buildings: list[Json]
    is_cut: bool
    is_assessed: bool
    zones: list[Json]
    coverage: CoverageMap = field(default_factory=lambda: CoverageMap([], []))
    places: list[PlaceMarker] = field(default_factory=list)


def extent(connection: Connection, scope: Scope) -> Bounds | None:
    """The bounds of the sites in scope, or None if no site has a position yet."""
    row = run(connection, "overview.extent", operator_id=scope.operator_id).mappings().one()
    return None if row["south"] is None else Bounds(**row)


def clusters(connection: Connection, scope: Scope, bounds: Bounds, zoom: int) -> list[Cluster]:
    """The sites within the bounds, grouped on a grid so that there is about a screenful however many they are."""
    widest_deg = max(bounds.east - bounds.west, bounds.north - bounds.south)
    cell_deg = max(360 / 2**zoom * _CELL_PX / _TILE_PX, widest_deg / _MAX_CELLS_ACROSS)
    grid = {"cell_deg": cell_deg, "is_max_zoom": zoom >= MAX_ZOOM}
    result = run(connection, "overview.clusters", **asdict(bounds), **grid, operator_id=scope.operator_id)
    rows = [dict(row) for row in result.mappings()]
    member_rows = run(connection, "overview.cluster_members", ids=[key for row in rows for key in row["ids"]])
    members = {row["id"]: ClusterMember(**row) for row in member_rows.mappings()}
    return [Cluster([members[key] for key in row.pop("ids")], **row) for row in rows]


def zones(connection: Connection, site: Site) -> Zones:
    """The site's zones as last drawn."""
    rules_name = status.rules_in_force(connection).name
    features = [geojson.zone_feature(site.code, zone, rules_name) for zone in records.zones(connection, site.id)]
    return Zones(type="FeatureCollection", features=features)


def surroundings(connection: Connection, scope: Scope, site_id: int, language: str = "en") -> Surroundings:
    """A site's map. Of the buildings in reach, those that are or may be over the limit come first, then the nearest.

    `language` is that of the buildings' texts.
    """
    site = listings.site(connection, scope, site_id)
    rows = run(connection, "services.buildings_near", site_id=site_id, operator=scope.operator, limit=MAX_BUILDINGS)
    translator, by_id = Translator(language), {row.id: row for row in rows}
    measured = measured_figures.load(connection, by_id, scope.operator)
    levels = pairs(connection, "measured.clearing_levels", ids=list(measured))
    buildings = [_building_feature(row, measured.get(key), levels.get(key), translator) for key, row in by_id.items()]
    violations = listings.violations(connection, scope, site_id=site_id).items
    return Surroundings(
        antennas=[
            AntennaMarker(a.id, a.code, a.latitude, a.longitude, a.height_m, a.azimuth_deg, a.frequency_mhz)
            for a in listings.antennas(connection, scope, site_id=site_id).items
            if a.status != "dismantled"
        ],
        buildings=buildings,
        is_cut=len(buildings) == MAX_BUILDINGS,
        is_assessed=site.reason not in ("pending", "incomputable", "neighbour_incomputable"),
        zones=zones(connection, site).features,
        coverage=coverage.site_map(connection, site_id),
        places=_place_markers(violations, translator),
    )


def _building_feature(
    row: Row[Any], measured: MeasuredFigure | None, clearing_level: float | None, translator: Translator
) -> Json:
    """A building with its figures. `texts` has them rounded, and what is in doubt if the worst case is over 1."""
    kinds = dict.fromkeys(doubt.kind for doubt in doubts_from_json(row.doubts))
    texts = {
        "quotient": None if row.quotient is None else translator.figure(row.quotient),
        "worst_case": None if row.worst_case is None else translator.worst_case(row.worst_case),
        "doubts": ", ".join(translator.phrase(DOUBT_LABELS[kind]) for kind in kinds),
    }
    figures = {"quotient": row.quotient, "worst_case": row.worst_case, "measured_effect": measured and measured.effect}
    level, may_be_over = _colouring(row.quotient or 0, row.worst_case or 0, measured, clearing_level)
    return geojson.feature(
        row.footprint,
        id=row.id,
        code=row.code,
        **figures,
        level=level,
        may_be_over=may_be_over,
        pending=row.stale,
        texts=texts | _measured_texts(measured, translator),
    )


def _colouring(
    quotient: float, worst_case: float, measured: MeasuredFigure | None, clearing_level: float | None
) -> tuple[float, bool]:
    """The level by which a building is coloured, and whether it is shown as one that may be over the limit instead.

    Any sound reading can darken a building, but only those that have cleared it can make it paler.
    """
    if measured is None:
        return quotient, quotient <= 1 < worst_case
    if measured.effect == "excess":
        return measured.quotient, False
    level = quotient if measured.effect == "none" or clearing_level is None else min(clearing_level, 1)
    level = level if measured.upper_bound else max(level, measured.quotient)
    return level, level <= 1 < worst_case and measured.effect != "cleared"


def _place_markers(violations: Iterable[Violation], translator: Translator) -> list[PlaceMarker]:
    """A marker for each violation that has no building, if its position is known."""
    return [
        PlaceMarker(v.building, v.place_kind, v.latitude, v.longitude, _measured_texts(v.measured, translator))
        for v in violations
        if v.place_kind != "building" and v.latitude is not None and v.longitude is not None
    ]


def _measured_texts(measured: MeasuredFigure | None, translator: Translator) -> dict[str, str]:
    if measured is None:
        return {}
    figure = translator.reading(measured.quotient, measured.upper_bound)
    return {"measured": figure, "day": translator.short_date(measured.measured_on)}
