"""From any coordinate system to longitude and latitude on WGS 84."""

import re
from functools import lru_cache

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.network import set_network_enabled  # type: ignore[attr-defined]

WGS84 = "EPSG:4326"


def system_named(name: str) -> str:
    """Only a code is taken: a free PROJ definition can name files and addresses."""
    if name.upper().endswith("CRS84"):
        return WGS84
    if not (match := re.fullmatch(r"(?:.*EPSG[:/](?:[\d.]*[:/])?)?(\d{4,6})", name.strip(), re.IGNORECASE)):
        raise ValueError(f"{name!r} is not an EPSG code such as EPSG:28992")
    to_degrees(f"EPSG:{match[1]}")
    return f"EPSG:{match[1]}"


@lru_cache(maxsize=16)
def to_degrees(system: str) -> Transformer:
    """It takes east before north, whatever order the system itself has."""
    set_network_enabled(False)
    try:
        crs = CRS(system)
        if crs.is_geographic or crs.is_projected:
            return Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        pass
    raise ValueError(f"{system[:60]} is not a known system of map coordinates")


def is_projected(system: str) -> bool:
    return CRS(system).is_projected
