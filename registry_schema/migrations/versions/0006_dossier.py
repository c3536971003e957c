"""What the dossier says of owners and equipment."""

from pathlib import Path

from alembic import op

from registry_schema.database import run_script

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_name("0006_tables.sql"))
