"""One antenna by itself: its patterns, its zones, and its levels by distance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from exposure.antennas import reference_model
from exposure.antennas.beams import Aperture, Beam
from exposure.antennas.relevance_radius import distance_to
from exposure.antennas.wires import Wires
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.zones import zones_of
from exposure.model.geodesy import Floats, Frame
from exposure.model.records import HEAD_HEIGHT_M, Antenna, Site, Zone
from exposure.model.serialisation import as_json_value
from exposure.reporting.vertical_sections import levels_along, single_antenna_emitter, vertical_section

Json = dict[str, Any]
DEEPEST_DB = 40.0
_DISTANCES_M = (1, 2, 5, 10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 4000, 8000, 15000, 30000)
_COLUMNS = 10
_FAR_M = 20_000.0


def profile(calculation: Calculation, site: Site, antenna: Antenna, top_m: float, roof_m: float | None) -> Json:
    own = single_antenna_emitter(calculation, site, antenna)
    zones = zones_of(own, EmitterIndex([own]), calculation.rules, top_m, calculation.terrain)
    drawn = (
        z
        for z in zones
        if z.kind in ("protection", "outline") or (z.kind, z.height_m) == ("restriction", antenna.height_m)
    )
    return {
        "azimuth_deg": antenna.azimuth_deg,
        "zones": [in_metres(zone, own.centre) for zone in drawn],
        "section": as_json_value(vertical_section(calculation, site.code, antenna.code, only_this=True)),
        "levels": levels(calculation, [own], own, antenna, roof_m),
    }


def in_metres(zone: Zone, origin: Frame) -> Json:
    """`shape` is GeoJSON, in metres east and north of the origin."""
    plan = origin.to_metres(zone.shape)
    farthest_m = float(np.hypot(*shapely.get_coordinates(plan).T).max())
    sizes = {"area_m2": plan.area, "farthest_m": farthest_m}
    return {"kind": zone.kind, "height_m": zone.height_m, **sizes, "shape": shapely.geometry.mapping(plan)}


def levels(
    calculation: Calculation, emitters: Sequence[Emitter], own: Emitter, antenna: Antenna, roof_m: float | None
) -> Json:
    """Along the antenna's azimuth, out past the zone of `own`: 2 m above the ground and the roof, and at its height."""
    length_m = max(2 * distance_to(1, own.sources), 150)
    last = next((n for n, distance_m in enumerate(_DISTANCES_M) if distance_m >= length_m), len(_DISTANCES_M) - 1)
    distances_m = np.array(_DISTANCES_M[: last + 1][-_COLUMNS:], float)
    heights_m = {"ground": HEAD_HEIGHT_M, "antenna": antenna.height_m}
    heights_m |= {} if roof_m is None else {"roof": roof_m + HEAD_HEIGHT_M}
    origin, bearing_deg = Frame(antenna.latitude, antenna.longitude), antenna.azimuth_deg or 0.0
    found = levels_along(calculation, emitters, origin, bearing_deg, distances_m, np.array(list(heights_m.values())))
    rows = [
        {"level": name, "height_m": height_m, "quotients": row[:, 0].tolist(), "flux_uw_cm2": row[:, 1].tolist()}
        for (name, height_m), row in zip(heights_m.items(), found, strict=True)
    ]
    return {
        "bearing_deg": bearing_deg,
        "distances_m": distances_m.tolist(),
        "rows": sorted(rows, key=lambda row: row["height_m"]),
    }


def pattern_of(beam: Beam, max_attenuation_db: float) -> Json:
    """Loss against the bearing from the azimuth, and against the angle below the horizon; before mechanical tilt."""
    beam = beam._replace(azimuth_deg=0.0, downtilt_deg=0.0, ground_elevation_m=None)
    is_wire = isinstance(beam.propagation, Wires)
    bearings, depressions = np.arange(-360, 361) / 2, np.arange(-360, 1 if is_wire else 361) / 4

    def loss_db(bearing_deg: Floats, depression_deg: Floats, plane: str) -> Floats:
        bearing, depression = np.broadcast_arrays(np.radians(bearing_deg), np.radians(depression_deg))
        ways = np.column_stack(
            [np.sin(bearing) * np.cos(depression), np.cos(bearing) * np.cos(depression), -np.sin(depression)]
        )
        points = _FAR_M * ways + [0, 0, beam.height_m]
        rays = reference_model.rays(beam, Frame(beam.latitude, beam.longitude), points, max_attenuation_db)
        if is_wire or isinstance(beam.propagation, Aperture):
            return np.asarray(-10 * np.log10(np.maximum(rays.factor / rays.factor.max(), 1e-30)))
        return np.asarray(np.minimum(getattr(rays, plane), max_attenuation_db))

    vertical = loss_db(np.zeros(1), depressions, "vertical_db")
    # At the zenith a bearing means nothing.
    peak_deg = np.clip(depressions[[vertical.argmin()]], -80, 80) if beam.propagation else np.zeros(1)
    cuts = {"horizontal": (bearings, loss_db(bearings, peak_deg, "horizontal_db")), "vertical": (depressions, vertical)}
    return {
        plane: {"angles_deg": angles.tolist(), "losses_db": np.minimum(losses, DEEPEST_DB).round(2).tolist()}
        for plane, (angles, losses) in cuts.items()
    }
