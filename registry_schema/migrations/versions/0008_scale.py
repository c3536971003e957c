"""What keeps a change quick in a large register."""

from pathlib import Path

from alembic import op

from registry_schema.database import run_script

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_name("0008_tables.sql"))
