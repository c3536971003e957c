"""Coordinate reference systems, and the transformation from any of them to longitude and latitude on WGS 84."""

import math
import re
import warnings
from functools import lru_cache

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.network import set_network_enabled  # type: ignore[attr-defined]
from pyproj.transformer import TransformerGroup

from exposure.model.geodesy import Bounds
from readers.files.messages import Message

WGS84 = "EPSG:4326"

_CODE = re.compile(r"(?:.*EPSG[:/](?:[\d.]*[:/])?)?(\d{4,6})", re.IGNORECASE)
_DEFINITION = re.compile(r"\+?proj\s*=|\+\w|[a-z_]+\s*[\[(]", re.IGNORECASE)
# The parts of PROJ text and of WKT that make PROJ open a file. The grid "@null" is built in.
_NAMES_A_FILE = re.compile(
    r'(?:grids|init|file|model|path)\s*=(?!\s*@?null(?:[\s"]|$))|PARAMETERFILE|_GRIDS(?!"\s*,\s*"@?null")',
    re.IGNORECASE,
)
_WGS84_AXES_M = (6378137.0, 6356752.314)
# GRS 80, PZ-90 and GSK-2011 are this close to WGS 84, and the ellipsoids of local datums are not.
_SAME_ELLIPSOID_M = 2.0


def epsg_code(name: str) -> str:
    """The code, as "EPSG:28992", of a system named by its number, URN or URL. Raises ValueError if it is unknown."""
    if name.upper().endswith("CRS84"):
        return WGS84
    # Of a system with a vertical part, the first code is that of the map.
    if not (match := _CODE.fullmatch(re.sub(r"(?<=\d)(\+\d+|,crs:.*)$", "", name.strip()))):
        raise ValueError(Message("{name!r} is not an EPSG code such as EPSG:28992", name=name[:60]))
    # This raises if PROJ does not know the code.
    horizontal_crs(f"EPSG:{match[1]}")
    return f"EPSG:{match[1]}"


def stated_system(text: str) -> str:
    """The system that a mapping's `crs` states by an EPSG code, PROJ text or WKT, as the other functions take it.

    Raises ValueError if it is none, names a file, or has a datum with no known shift to WGS 84.
    """
    system = text.strip()
    if _DEFINITION.match(system) and not _CODE.fullmatch(system):
        system = " ".join(system.split())
        if "://" in system:
            raise ValueError(Message("names a network address, which is never opened; leave that part out"))
    elif _CODE.fullmatch(system) or system.upper().endswith("CRS84"):
        system = epsg_code(system)
    else:
        cause = Message("{name!r} is not an EPSG code such as EPSG:28992, nor PROJ text or WKT", name=system[:60])
        raise ValueError(cause)
    transformer_to_wgs84(system)
    return system


def require_no_file(definition: str) -> None:
    """Raises ValueError if PROJ would open a file or a network address for this definition of a system."""
    if _NAMES_A_FILE.search(definition):
        raise ValueError(
            Message(
                "the coordinate system names a file, which is never opened; "
                "set `crs` in a mapping to an EPSG code, or to PROJ text with +towgs84"
            )
        )


@lru_cache(maxsize=16)
def horizontal_crs(system: str) -> CRS:
    """The system without its vertical part. Raises ValueError if it is not one for maps, or names a file."""
    require_no_file(system)
    set_network_enabled(False)
    try:
        crs = CRS(system)
        if crs.is_geographic or crs.is_projected:
            return crs.sub_crs_list[0] if crs.is_compound else crs
    except (ProjError, UnicodeError):
        pass
    raise ValueError(Message("{system} is not a known system of map coordinates", system=system[:60]))


@lru_cache(maxsize=16)
def transformer_to_wgs84(system: str) -> Transformer:
    """A transformer from the system to WGS 84 degrees. It takes and gives east before north.

    Raises ValueError if the system is not one for maps, or if its datum needs a shift that PROJ does not know.
    """
    crs = horizontal_crs(system)
    try:
        if shift_areas(system) == ():
            raise ValueError(no_known_shift(crs.datum.name if crs.datum else crs.name))
        # PROJ calls a transformation "ballpark" if it leaves the shift out.
        return Transformer.from_crs(crs, WGS84, always_xy=True, allow_ballpark=_needs_no_shift(crs))
    except ProjError:
        raise ValueError(Message("{system} is not a known system of map coordinates", system=system[:60])) from None


def no_known_shift(datum: str) -> Message:
    """The cause for refusing a system on this datum."""
    return Message(
        "the datum {datum!r} has no known shift to WGS 84, so places could be hundreds of metres out; "
        "set `crs` in a mapping to an EPSG code, or to PROJ text with +towgs84 or WKT with TOWGS84",
        datum=datum,
    )


def require_real_shift(system: str) -> None:
    """Raises ValueError if a file gives a local datum a shift of zeros, as programs do when they know of none."""
    crs = horizontal_crs(system)
    shift = crs.coordinate_operation.towgs84 if crs.is_bound and crs.coordinate_operation else None
    if shift and not any(shift) and not _needs_no_shift(crs):
        raise ValueError(no_known_shift(crs.datum.name if crs.datum else crs.name))


@lru_cache(maxsize=16)
def shift_areas(system: str) -> tuple[Bounds, ...] | None:
    """The areas in which the shift from the system's datum to WGS 84 is known; None if that is everywhere."""
    if _needs_no_shift(crs := horizontal_crs(system)):
        return None
    # PROJ warns if a better shift would need a grid that is not installed.
    with warnings.catch_warnings(action="ignore"):
        areas = [shift.area_of_use for shift in TransformerGroup(crs, WGS84, allow_ballpark=False).transformers]
    return tuple(area.bounds for area in areas) if all(areas) else None


def _needs_no_shift(crs: CRS) -> bool:
    """Whether the datum is centred on the Earth as WGS 84 is, or is a sphere, which takes its angles as they are."""
    if crs.ellipsoid is None or crs.datum is None:
        return False
    # Esri's WKT has no place for a shift, so GDAL writes it into the datum's name, where nothing reads it.
    if re.search("towgs84.*[1-9]", crs.datum.name, re.IGNORECASE):
        return False
    major_m, minor_m = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    return major_m == minor_m or math.dist((major_m, minor_m), _WGS84_AXES_M) < _SAME_ELLIPSOID_M


def is_projected(system: str) -> bool:
    """Whether the system's coordinates are an easting and a northing, and not angles."""
    return horizontal_crs(system).is_projected


def is_in_feet(system: str) -> bool:
    """Whether the system's grid or its heights are in feet, so that a height with no unit may be in feet too."""
    horizontal_crs(system)
    return any(re.search("foot|feet|^ft", axis.unit_name, re.IGNORECASE) for axis in CRS(system).axis_info)


def has_vertical_datum(system: str) -> bool:
    """Whether the system says what Z is measured from, which is then the sea and not the ground."""
    horizontal_crs(system)
    return bool(CRS(system).is_compound)
