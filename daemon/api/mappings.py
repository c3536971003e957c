"""The routes for mappings that are saved by name."""

from typing import Annotated

from fastapi import APIRouter, Path

from daemon.access.permissions import Writer
from daemon.access.problems import Problem
from daemon.api.request_models import MappingToSave
from daemon.services.field_types import Code
from registry_schema import saved_mappings
from registry_schema.saved_mappings import SavedMapping

router = APIRouter(tags=["Mappings"])
Name = Annotated[Code, Path()]


@router.get("/mappings")
def list_mappings(context: Writer) -> list[SavedMapping]:
    """The saved mappings that you may use: your operator's and the shared ones, or else the regulator's."""
    with context.reading() as connection:
        return saved_mappings.usable(connection, context.operator_id)


@router.get("/mappings/{name}")
def read_mapping(context: Writer, name: Name) -> SavedMapping:
    """One saved mapping."""
    with context.reading() as connection:
        if (saved := saved_mappings.find(connection, context.operator_id, name)) is None:
            raise Problem(404, "you have no mapping of this name")
        return saved


@router.put("/mappings/{name}", status_code=204)
def save_mapping(context: Writer, name: Name, body: MappingToSave) -> None:
    """Saves a mapping, in place of any of yours with this name. An import then takes the name as its `mapping`."""
    with context.writing() as connection:
        saved_mappings.save(connection, context.operator_id, name, saved_by=context.name, **body.model_dump())


@router.delete("/mappings/{name}", status_code=204)
def delete_mapping(context: Writer, name: Name) -> None:
    """Deletes one of your own mappings."""
    with context.writing() as connection:
        if not saved_mappings.delete(connection, context.operator_id, name):
            raise Problem(404, "you have no mapping of this name")
