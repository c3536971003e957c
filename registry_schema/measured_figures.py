"""Loads buildings' measured figures. `routines/28_measured_figures.sql` has the rule that chooses each."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import TypedDict

from sqlalchemy import Connection, select

from exposure.reporting.measured_figures import MeasuredEffect, MeasuredFigure
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from registry_schema.models.register import Building


class MeasuredColumns(TypedDict):
    """A measured figure as the columns of a table or an export."""

    measured_quotient: float | None
    measured_on: date | None
    measured_effect: MeasuredEffect | None
    measured_upper_bound: bool | None


def load(
    connection: Connection,
    building_ids: Collection[int] | None = None,
    viewer: str | None = None,
    points: Sequence[Json] | None = None,
) -> dict[int, MeasuredFigure]:
    """The figure of each of these buildings and places that has one, by id. None stands for all.

    `viewer` is an operator's name. With `points`, which are rows of `measured_point`, only those count.
    """
    if building_ids is not None and not building_ids:
        return {}
    ids, rows = None if building_ids is None else list(building_ids), None if points is None else to_json(points)
    found = map(dict, run(connection, "measured.figures", ids=ids, viewer=viewer, points=rows).mappings())
    return {row.pop("building_id"): MeasuredFigure(**row) for row in found}


def of_building(connection: Connection, code: str, viewer: str | None = None) -> MeasuredFigure | None:
    """The figure of the building with this code, if it has one."""
    ids = connection.scalars(select(Building.id).filter_by(code=code)).all()
    return next(iter(load(connection, ids, viewer).values()), None)


def as_columns(figure: MeasuredFigure | None) -> MeasuredColumns:
    """The figure's columns, which are empty for a building that has none."""
    return {
        "measured_quotient": figure.quotient if figure else None,
        "measured_on": figure.measured_on if figure else None,
        "measured_effect": figure.effect if figure else None,
        "measured_upper_bound": figure.upper_bound if figure else None,
    }
