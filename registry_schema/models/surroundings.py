"""The register's tables of terrain, coverage, wire antennas' geometry and workplaces. Triggers record each change."""

from sqlalchemy import CheckConstraint, Computed, Index, Integer, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from exposure.antennas.patterns import ENDING
from exposure.model import value_ranges
from registry_schema.models.base import Base, Box, Json, lasting_id, not_blank, within


class Terrain(Base):
    """One rectangular patch of ground elevations, cut from an imported file."""

    __tablename__ = "terrain"
    __table_args__ = (
        UniqueConstraint("name", "part"),
        Index(None, "area", postgresql_using="gist"),
        *not_blank("name"),
        CheckConstraint(
            "-181 <= west AND west < east AND east <= 181 AND -91 <= south AND south < north AND north <= 91",
            name="bounds",
        ),
        # The elevations, of 4 bytes each, must fill whole rows of a grid that is at least 2 by 2.
        CheckConstraint(
            "width >= 2 AND length(elevations) >= 8 * width AND mod(length(elevations), 4 * greatest(width, 1)) = 0",
            name="whole_grid",
        ),
    )

    id: Mapped[int] = lasting_id("terrain")
    # The file's name, and the patch's number within that file.
    name: Mapped[str]
    part: Mapped[int] = mapped_column(Integer)
    # The patch's bounds, in degrees of longitude and latitude.
    west: Mapped[float]
    south: Mapped[float]
    east: Mapped[float]
    north: Mapped[float]
    # The number of elevations in each row of the grid.
    width: Mapped[int] = mapped_column(Integer)
    # Metres, as little-endian 32-bit floats in rows from the south. NaN is a void.
    elevations: Mapped[bytes]
    area: Mapped[str] = mapped_column(Box, Computed("box(point(west, south), point(east, north))", persisted=True))


class Coverage(Base):
    """One polygon within which a regulator has declared that the buildings on file are all there is."""

    __tablename__ = "coverage"
    __table_args__ = (
        UniqueConstraint("name", "part"),
        Index(None, "area", postgresql_using="gist"),
        *not_blank("name"),
        CheckConstraint("is_footprint(shape, 360)", name="shape_is_geojson_polygon"),
    )

    id: Mapped[int] = lasting_id("coverage")
    # The file's name, and the polygon's number within that file. An import cuts up a polygon of many vertices.
    name: Mapped[str]
    part: Mapped[int] = mapped_column(Integer, server_default="0")
    # A GeoJSON Polygon or MultiPolygon in WGS 84 degrees, and its bounding box, which a trigger sets.
    shape: Mapped[Json]
    area: Mapped[str] = mapped_column(Box)


class SkippedBuilding(Base):
    """One building that an import skipped. While it is here, its surroundings are a hole in coverage."""

    __tablename__ = "skipped_building"
    __table_args__ = (
        Index(None, "area", postgresql_using="gist"),
        CheckConstraint("is_footprint(shape, 360)", name="shape_is_geojson_polygon"),
    )

    id: Mapped[int] = lasting_id("skipped_building")
    # What it is known by: its code, or else its file's name and a digest of its shape.
    name: Mapped[str] = mapped_column(unique=True)
    # Null if it has no code of its own that could be read.
    code: Mapped[str | None]
    file: Mapped[str]
    # Where it is in its file, such as "feature 3".
    place: Mapped[str]
    cause: Mapped[str]
    # False if its geometry could not be read. Its shape then takes in all the other buildings of its file.
    is_placed: Mapped[bool]
    # Where it may stand, as a GeoJSON Polygon in WGS 84 degrees; and the bounding box of that, which a trigger sets.
    shape: Mapped[Json]
    area: Mapped[str] = mapped_column(Box)


class WireModel(Base):
    """One NEC deck: the geometry and feed of a wire antenna."""

    __tablename__ = "wire_model"
    __table_args__ = (*not_blank("name"),)

    id: Mapped[int] = lasting_id("wire_model")
    name: Mapped[str] = mapped_column(unique=True)
    # The file's name without its ending. An antenna may refer to a deck by either.
    stem: Mapped[str] = mapped_column(Computed(f"regexp_replace(name, '{ENDING}', '')", persisted=True))
    deck: Mapped[str]


class Workplace(Base):
    """One point at which people work near antennas."""

    __tablename__ = "workplace"
    __table_args__ = (*not_blank("code"), *within(value_ranges.WORKPLACE_RANGES))

    id: Mapped[int] = lasting_id("workplace")
    code: Mapped[str] = mapped_column(unique=True)
    latitude: Mapped[float]
    longitude: Mapped[float]
    # The point's height over the ground, and the ground's above sea level.
    height_m: Mapped[float]
    ground_elevation_m: Mapped[float | None]
    # The time spent there in a shift.
    hours: Mapped[float] = mapped_column(server_default="8")
