"""Readings as the record from which all that they prove is derived, and duties that follow the equipment."""

from pathlib import Path

from alembic import op

from registry_schema.database import run_script

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for part in sorted(Path(__file__).parent.glob("0011_*.sql")):
        run_script(op.get_bind(), part)
