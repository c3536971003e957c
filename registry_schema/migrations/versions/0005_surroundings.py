"""Terrain, NEC decks and workplaces, and the methods behind a building's result."""

from pathlib import Path

from alembic import op

from registry_schema.database import run_script

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_name("0005_tables.sql"))
