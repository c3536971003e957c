"""The worst case beside each quotient, the values that settle its doubts, coverage, and the roles of sites."""

from pathlib import Path

from alembic import op

from registry_schema.database import run_script

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    for part in ("register", "coverage", "results", "distant_sites", "roles", "status"):
        run_script(op.get_bind(), Path(__file__).with_name(f"0010_{part}.sql"))
