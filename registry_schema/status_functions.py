"""Writes the status table as the SQL functions that `routines/30_status.sql` calls.

Each is a single expression, which PostgreSQL inlines. So a fact is looked up only if no earlier row applies.
"""

from dataclasses import fields

from exposure.assessment.site_status.table import OTHERWISE, TABLE, SiteFacts, StatusRow


def status_functions() -> str:
    """The statements that create `status_row(facts…)`, `status_of(row_name)` and `reason_of(row_name)`."""
    facts = ", ".join(f"{field.name} boolean" for field in fields(SiteFacts))
    rows = " ".join(f"WHEN {_condition(row)} THEN '{row.name}'" for row in TABLE)
    statuses = " ".join(f"WHEN '{row.name}' THEN '{row.status}'" for row in (*TABLE, OTHERWISE))
    reasons = " ".join(f"WHEN '{row.name}' THEN '{row.reason}'" for row in TABLE if row.reason)
    bodies = {
        f"status_row({facts})": f"CASE {rows} ELSE '{OTHERWISE.name}' END",
        "status_of(row_name text)": f"CASE row_name {statuses} END",
        "reason_of(row_name text)": f"CASE row_name {reasons} END",
    }
    return "".join(
        f"CREATE OR REPLACE FUNCTION {name} RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$SELECT {body}$$;\n"
        for name, body in bodies.items()
    )


def _condition(row: StatusRow) -> str:
    """When the row applies. A fact that is null counts against the site."""
    condition = " AND ".join([f"({' OR '.join(row.when)})", *(f"NOT {fact}" for fact in row.unless)])
    return f"({condition}) {'IS TRUE' if row.status == 'compliant' else 'IS NOT FALSE'}"
