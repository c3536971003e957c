"""Released functions that loaded a calculation's inputs."""

from exposure.model.records import Footprint
from registry_schema.circles import Circle


def plot_of(footprint: Footprint) -> Circle:
    return Circle.around(footprint)
