"""A circle on the ground, such as a site's reach, in the form that the queries for neighbours take.

Such a query first matches bounding boxes through an index, and then compares distances.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import shapely

from exposure.assessment.emitters import Emitter
from exposure.model.geodesy import Bounds, Frame, enclose_shape
from registry_schema.database import to_json


class Position(Protocol):
    """Anything with a place in WGS 84 degrees: an antenna, a point, a frame or a row."""

    @property
    def latitude(self) -> float: ...

    @property
    def longitude(self) -> float: ...


@dataclass(frozen=True)
class Circle:
    """A centre in WGS 84 degrees, and a radius along the ground."""

    latitude: float
    longitude: float
    radius_m: float

    @classmethod
    def at(cls, centre: Position, radius_m: float = 0) -> Self:
        """The circle about a position. With no radius it is the position itself."""
        return cls(centre.latitude, centre.longitude, radius_m)

    @classmethod
    def around(cls, shapes: shapely.Geometry | Sequence[shapely.Geometry]) -> Self:
        """A circle that holds all of these shapes, which are in degrees."""
        return cls.at(*enclose_shape(shapes))

    @classmethod
    def reach_of(cls, emitter: Emitter) -> Self:
        """The circle within which a site's field is counted."""
        return cls.at(emitter.centre, emitter.reach_m)

    def widened(self, by_m: float) -> Self:
        """The circle with the same centre and a radius that much longer."""
        return replace(self, radius_m=self.radius_m + by_m)

    @property
    def area(self) -> str:
        """The circle's bounding box, as a literal of PostgreSQL's `box` type."""
        return box_of(Frame(self.latitude, self.longitude).bounds(self.radius_m))

    def parameters(self) -> dict[str, float | str]:
        """The circle as a query's parameters: `latitude`, `longitude`, `radius_m` and `area`."""
        return {"latitude": self.latitude, "longitude": self.longitude, "radius_m": self.radius_m, "area": self.area}


def box_of(bounds: Bounds) -> str:
    """Bounds as a literal of PostgreSQL's `box` type."""
    west, south, east, north = bounds
    return f"(({west},{south}),({east},{north}))"


def as_json(circles: Iterable[Circle]) -> str:
    """The circles' parameters as one JSON array, for a query that unpacks it with `jsonb_to_recordset`."""
    return to_json([circle.parameters() for circle in circles])


def around_both(first: Circle, second: Circle) -> Circle | None:
    """A circle about the second one's centre that holds both.

    None if the centres are more than a tenth of the larger radius apart, as it would then be much larger than either.
    """
    east, north, _ = Frame(second.latitude, second.longitude).locate(first.latitude, first.longitude)
    apart_m = math.hypot(east[0], north[0])
    if apart_m > max(first.radius_m, second.radius_m) / 10:
        return None
    return replace(second, radius_m=max(second.radius_m, apart_m + first.radius_m))
