"""A circle on the ground, in the form that the queries for neighbours take."""

from dataclasses import dataclass

from exposure.geodesy import Frame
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
