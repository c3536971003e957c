"""Mappings that are saved by name, and the account of an uploaded file."""

from pathlib import Path

from alembic import op

from registry_schema.database import run_script

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_name("0012_tables.sql"))
