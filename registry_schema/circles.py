"""A circle on the ground, in the form that the queries for neighbours take."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from exposure.model.geodesy import Frame
from registry_schema.database import to_json
from registry_schema.models.base import Json


@dataclass(frozen=True)
class Circle:
    latitude: float
    longitude: float
    radius_m: float

    @property
    def area(self) -> str:
        west, south, east, north = Frame(self.latitude, self.longitude).bounds(self.radius_m)
        return f"(({west},{south}),({east},{north}))"

    def parameters(self) -> Json:
        return {"latitude": self.latitude, "longitude": self.longitude, "radius_m": self.radius_m, "area": self.area}


def as_json(circles: Iterable[Circle]) -> str:
    return to_json([circle.parameters() for circle in circles])


def around_both(first: Circle, second: Circle) -> Circle | None:
    """None if they are so far apart that it would be much larger than either."""
    east, north, _ = Frame(second.latitude, second.longitude).locate(first.latitude, first.longitude)
    apart_m = math.hypot(east[0], north[0])
    if apart_m > max(first.radius_m, second.radius_m) / 10:
        return None
    return replace(second, radius_m=max(second.radius_m, apart_m + first.radius_m))
