"""Adding or updating by key from a temporary table. Equal rows are left alone, so they make no events."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from psycopg.sql import SQL, Composable, Identifier, Literal
from sqlalchemy import Connection

from registry_schema.database import driver, run

_UPDATE = SQL("""
    UPDATE {table} AS t SET ({names}) = ROW({new}) FROM incoming WHERE {same} AND ({old}) IS DISTINCT FROM ({new})""")
_INSERT = SQL("""
    INSERT INTO {table} ({names})
    SELECT {new} FROM incoming WHERE NOT EXISTS (SELECT FROM {table} AS t WHERE {same})""")
_TO_CHANGE = SQL("""
    SELECT {label}, to_jsonb(t), to_jsonb(incoming) FROM incoming JOIN {table} AS t ON {same}
    WHERE ({old}) IS DISTINCT FROM ({new}) ORDER BY 1 LIMIT {most}""")
_TO_ADD = SQL("""
    SELECT {label} FROM incoming WHERE NOT EXISTS (SELECT FROM {table} AS t WHERE {same}) ORDER BY 1 LIMIT {most}""")


@dataclass(frozen=True)
class Tally:
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    removed: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class RowChange:
    """`action` is add, change or remove. `values` has each changed column's old and new value."""

    table: str
    action: str
    code: str
    values: dict[str, tuple[Any, Any]] = field(default_factory=dict)


@dataclass
class Preview:
    """Gathers the first `most` changes of each action in each table."""

    most: int
    changes: list[RowChange] = field(default_factory=list)

    def room(self, table: str, action: str) -> int:
        return self.most - sum((change.table, change.action) == (table, action) for change in self.changes)


def listed(names: Iterable[str], *table: str) -> Composable:
    return SQL(", ").join(Identifier(*table, name) for name in names)


def merge(
    connection: Connection,
    table: str,
    key: Sequence[str],
    names: Collection[str],
    rows: Iterable[Sequence[Any]],
    preview: Preview | None = None,
) -> Tally:
    run(connection, "imports.take_turns")
    with driver(connection).cursor() as cursor:
        create = SQL("CREATE TEMPORARY TABLE incoming AS SELECT {} FROM {} WITH NO DATA")
        cursor.execute(create.format(listed(names), Identifier(table)), prepare=False)
        with cursor.copy(SQL("COPY incoming FROM STDIN")) as copy:
            for row in rows:
                copy.write_row(row)
        total = cursor.rowcount
        cursor.execute("ANALYZE incoming", prepare=False)
        tally = merge_incoming(connection, table, key, names, total, preview, label=key[-1])
        cursor.execute("DROP TABLE incoming", prepare=False)
    return tally


def merge_incoming(
    connection: Connection,
    table: str,
    key: Sequence[str],
    names: Collection[str],
    total: int,
    preview: Preview | None,
    label: str,
) -> Tally:
    """From the `total` rows of the table or view `incoming`, whose column `label` names a row for people."""
    parts = {
        "table": Identifier(table),
        "names": listed(names),
        "old": listed(names, "t"),
        "new": listed(names, "incoming"),
        "same": SQL("({}) = ({})").format(listed(key, "t"), listed(key, "incoming")),
        "label": Identifier("incoming", label),
    }
    with driver(connection).cursor() as cursor:
        if preview:
            query = _TO_ADD.format(**parts, most=Literal(preview.room(table, "add")))
            preview.changes += [RowChange(table, "add", code) for (code,) in cursor.execute(query, prepare=False)]
            query = _TO_CHANGE.format(**parts, most=Literal(preview.room(table, "change")))
            for code, old, new in cursor.execute(query, prepare=False):
                values = {name: (old[name], new[name]) for name in names if old[name] != new[name]}
                preview.changes.append(RowChange(table, "change", code, values))
        changed, added = (cursor.execute(step.format(**parts), prepare=False).rowcount for step in (_UPDATE, _INSERT))
    return Tally(added, changed, total - added - changed)
