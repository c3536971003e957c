"""Records and input files for tests, placed in metres east and north of a reference position.

It does not use the product's own geodesy.
"""

import csv
import json

import numpy as np
import shapely
from pyproj import Transformer

from exposure.model.records import Antenna, Building, Site

_TO_DEGREES = Transformer.from_crs("+proj=aeqd +lat_0=53.9 +lon_0=27.56 +ellps=WGS84", "EPSG:4326", always_xy=True)

# On its axis: 40 W × 10^1.8 × 1.25² × 100/4π = 31,381 µW/cm² at 1 m, against a limit of 10 under by-2008.
REFERENCE = {
    "height_m": 30.0,
    "frequency_mhz": 1800.0,
    "power_w": 40.0,
    "gain_dbi": 18.0,
    "azimuth_deg": 0.0,
    "downtilt_deg": 0.0,
    "h_beamwidth_deg": 65.0,
    "v_beamwidth_deg": 7.0,
}
# The quotient that this gives at 1 m.
PEAK = 3138.1


def at(east, north):
    """The latitude and longitude of a place, as keyword arguments."""
    longitude, latitude = _TO_DEGREES.transform(east, north)
    return {"latitude": latitude, "longitude": longitude}


def in_degrees(shape):
    return shapely.transform(shape, lambda xy: np.column_stack(_TO_DEGREES.transform(*xy.T)))


def in_metres(shape):
    return shapely.transform(shape, lambda xy: np.column_stack(_TO_DEGREES.transform(*xy.T, direction="INVERSE")))


def antenna(east=0, north=0, code="A1", **changes):
    """The reference antenna, with any changes."""
    return Antenna(code=code, **at(east, north), **REFERENCE | changes)


def site(code="S1", *antennas, **values):
    """A site, by default with the reference antenna alone."""
    return Site(code=code, antennas=antennas or (antenna(),), **values)


def home(code="HOME", box=(-10, 70, 10, 82), height_m=36.0, **values):
    """A building, by default in the beam of the reference antenna, at 0.64 of the limit. `box` is in metres."""
    plan = box if isinstance(box, shapely.Geometry) else shapely.box(*box)
    return Building(code=code, footprint=in_degrees(plan), height_m=height_m, **values)


def row(east=0, north=0, **changes):
    """The reference antenna as a row of an antennas' file."""
    return {"site": "S1", "antenna": "A1", **at(east, north), **REFERENCE, **changes}


def write_csv(path, *rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
    return path


def write_points(path, *points):
    rows = ({"point": f"P{n}", **at(east, north), "height_m": up} for n, (east, north, up) in enumerate(points))
    return write_csv(path, *rows)


def write_buildings(path, *buildings):
    features = [
        {
            "type": "Feature",
            "properties": {"building": b.code}
            | {name: getattr(b, name) for name in ("height_m", "use", "status", "roof", "ground_elevation_m")},
            "geometry": shapely.geometry.mapping(b.footprint),
        }
        for b in buildings
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_msi(path, gain="18 dBi", horizontal=None, vertical=None):
    """Writes a pattern file: by default a parabola in dB that is 3 dB down at ±32.5° and ±3.5°."""

    def cut(half_width, cap):
        return [min(3 * (min(a, 360 - a) / half_width) ** 2, cap) for a in range(360)]

    lines = ["NAME test", f"GAIN {gain}"]
    for plane, losses in (("HORIZONTAL", horizontal or cut(32.5, 25)), ("VERTICAL", vertical or cut(3.5, 20))):
        lines += [f"{plane} {len(losses)}", *(f"{angle} {loss:.3f}" for angle, loss in enumerate(losses))]
    path.write_text("\n".join(lines))
    return path
