"""Coordinate reference systems, and the transformation from any of them to longitude and latitude on WGS 84."""

import re
from functools import lru_cache

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.network import set_network_enabled  # type: ignore[attr-defined]

WGS84 = "EPSG:4326"


def epsg_code(name: str) -> str:
    """The code, as "EPSG:28992", of a system named by its number, URN or URL. Raises ValueError if it is unknown.

    A free PROJ definition is not accepted, since one can name files and network addresses.
    """
    if name.upper().endswith("CRS84"):
        return WGS84
    if not (match := re.fullmatch(r"(?:.*EPSG[:/](?:[\d.]*[:/])?)?(\d{4,6})", name.strip(), re.IGNORECASE)):
        raise ValueError(f"{name!r} is not an EPSG code such as EPSG:28992")
    # This raises if PROJ does not know the code.
    transformer_to_wgs84(f"EPSG:{match[1]}")
    return f"EPSG:{match[1]}"


def stated_system(text: str) -> str:
    """The system that a mapping's `crs` states, as the other functions take it. Raises ValueError if it is none."""
    return epsg_code(text)


@lru_cache(maxsize=16)
def transformer_to_wgs84(system: str) -> Transformer:
    """A transformer from the system to WGS 84 degrees. Raises ValueError if the system is not one for maps.

    It takes and gives east before north, whatever order the system itself has.
    """
    set_network_enabled(False)
    try:
        crs = CRS(system)
        if crs.is_geographic or crs.is_projected:
            return Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        pass
    raise ValueError(f"{system[:60]} is not a known system of map coordinates")


def is_projected(system: str) -> bool:
    """Whether the system's coordinates are an easting and a northing, and not angles."""
    return CRS(system).is_projected
