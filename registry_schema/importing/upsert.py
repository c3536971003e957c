"""Adds or updates many rows of a table by key, through a temporary table, and counts what changed.

Rows that are already equal are left alone, so importing the same file twice makes no change events.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from psycopg.sql import SQL, Composable, Identifier, Literal
from sqlalchemy import Connection

from registry_schema.database import driver, run

# In these statements, `old` is the columns of the stored row and `new` those of the incoming one.
_UPDATE = SQL("""
    UPDATE {table} AS t SET ({columns}) = ROW({new}) FROM incoming
    WHERE {same_key} AND ({old}) IS DISTINCT FROM ({new})""")
_INSERT = SQL("""
    INSERT INTO {table} ({columns})
    SELECT {new} FROM incoming WHERE NOT EXISTS (SELECT FROM {table} AS t WHERE {same_key})""")
# What those two statements are about to do, for a dry run.
_SELECT_CHANGED = SQL("""
    SELECT {label}, to_jsonb(t), to_jsonb(incoming) FROM incoming JOIN {table} AS t ON {same_key}
    WHERE ({old}) IS DISTINCT FROM ({new}) ORDER BY 1 LIMIT {limit}""")
_SELECT_ADDED = SQL("""
    SELECT {label} FROM incoming WHERE NOT EXISTS (SELECT FROM {table} AS t WHERE {same_key})
    ORDER BY 1 LIMIT {limit}""")


@dataclass(frozen=True)
class Tally:
    """How many rows of one table an import added, changed, left unchanged and removed."""

    added: int = 0
    changed: int = 0
    unchanged: int = 0
    removed: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            *(count + other_count for count, other_count in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True)
class RowChange:
    """What a dry run found would happen to one row.

    `action` is "add", "change" or "remove". For a change, `values` has each changed column's old and new JSON value.
    """

    table: str
    action: str
    code: str
    values: dict[str, tuple[Any, Any]] = field(default_factory=dict)


@dataclass
class Preview:
    """Gathers a dry run's changes: the first `max_changes` of each action in each table."""

    max_changes: int
    changes: list[RowChange] = field(default_factory=list)

    def room(self, table: str, action: str) -> int:
        """How many more changes of this action in this table may be gathered."""
        return self.max_changes - sum((change.table, change.action) == (table, action) for change in self.changes)


def column_list(columns: Iterable[str], *table: str) -> Composable:
    """The columns as quoted SQL names with commas between. With `table`, each is qualified by it."""
    return SQL(", ").join(Identifier(*table, name) for name in columns)


def upsert(
    connection: Connection,
    table: str,
    key: Sequence[str],
    columns: Collection[str],
    rows: Iterable[Sequence[Any]],
    preview: Preview | None = None,
    *,
    amend: str | None = None,
) -> Tally:
    """Adds each row to the table, or updates the stored row that has the same `key` columns.

    Each row has the values of `columns`, in order, and those include the key's. Other columns are left as they are.
    `amend` names a query that alters the rows in `incoming` before they are compared with the stored ones.
    """
    run(connection, "imports.lock")
    with driver(connection).cursor() as cursor:
        create = SQL("CREATE TEMPORARY TABLE incoming AS SELECT {} FROM {} WITH NO DATA")
        cursor.execute(create.format(column_list(columns), Identifier(table)), prepare=False)
        with cursor.copy(SQL("COPY incoming FROM STDIN")) as copy:
            for row in rows:
                copy.write_row(row)
        row_count = cursor.rowcount
        cursor.execute("ANALYZE incoming", prepare=False)
        if amend:
            run(connection, amend)
        tally = upsert_incoming(connection, table, key, columns, row_count, preview, label=key[-1])
        cursor.execute("DROP TABLE incoming", prepare=False)
    return tally


def upsert_incoming(
    connection: Connection,
    table: str,
    key: Sequence[str],
    columns: Collection[str],
    row_count: int,
    preview: Preview | None,
    label: str,
) -> Tally:
    """As `upsert`, for the `row_count` rows that are already in the temporary table or view `incoming`.

    `label` is the column of `incoming` by which a preview names a row.
    """
    fragments = {
        "table": Identifier(table),
        "columns": column_list(columns),
        "old": column_list(columns, "t"),
        "new": column_list(columns, "incoming"),
        "same_key": SQL("({}) = ({})").format(column_list(key, "t"), column_list(key, "incoming")),
        "label": Identifier("incoming", label),
    }
    with driver(connection).cursor() as cursor:
        if preview:
            query = _SELECT_ADDED.format(**fragments, limit=Literal(preview.room(table, "add")))
            preview.changes += [RowChange(table, "add", code) for (code,) in cursor.execute(query, prepare=False)]
            query = _SELECT_CHANGED.format(**fragments, limit=Literal(preview.room(table, "change")))
            for code, old, new in cursor.execute(query, prepare=False):
                values = {name: (old[name], new[name]) for name in columns if old[name] != new[name]}
                preview.changes.append(RowChange(table, "change", code, values))
        changed, added = (
            cursor.execute(statement.format(**fragments), prepare=False).rowcount for statement in (_UPDATE, _INSERT)
        )
    return Tally(added, changed, row_count - added - changed)
