"""A contact may have any language that has a catalogue, so the table stops listing them."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.execute("ALTER TABLE contact DROP CONSTRAINT contact_language_known")
