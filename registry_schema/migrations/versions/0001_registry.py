"""The register, its change events, owed work and results."""

from pathlib import Path

from alembic import op

from registry_schema.database import run_script

revision = "0001"
down_revision = None


def upgrade() -> None:
    for part in ("functions", "tables", "rows"):
        run_script(op.get_bind(), Path(__file__).with_name(f"0001_{part}.sql"))
