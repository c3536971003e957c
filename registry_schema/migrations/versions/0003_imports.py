"""Regions, rows that an import skipped, a building's ground level, and what may stand in for a gain."""

from pathlib import Path

from alembic import op

from registry_schema.database import run_script

revision = "0003"
down_revision = "0001"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_name("0003_tables.sql"))
