"""Column types and constraint builders that the models share."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any

from sqlalchemy import BigInteger, CheckConstraint, DateTime, Double, Identity, MetaData, Sequence, Text, text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column
from sqlalchemy.types import UserDefinedType

from exposure.model.value_ranges import MAX_CODE_LENGTH, ValueRange


class Box(UserDefinedType[str]):
    """PostgreSQL's `box` type, used for a bounding box with longitude as x and latitude as y, in degrees."""

    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        """The type's name in a CREATE TABLE."""
        return "box"


# The declared type of a JSONB column. Code that reads such a column gives its content a type of its own.
Json = dict[str, Any]
# A primary key that the database numbers.
Serial = Annotated[int, mapped_column(Identity(always=True), primary_key=True)]
# A primary key that the writer gives, usually the id of a row in another table.
Key = Annotated[int, mapped_column(primary_key=True, autoincrement=False)]
# A time that defaults to the registry's clock.
Now = Annotated[datetime, mapped_column(server_default=text("registry_now()"))]
Flag = Annotated[bool, mapped_column(server_default="false")]
Count = Annotated[int, mapped_column(server_default="0")]


class Base(DeclarativeBase):
    """The base of every model. It names constraints and maps Python types as the migrations do."""

    metadata = MetaData(
        naming_convention={
            "pk": "%(table_name)s_pkey",
            "fk": "%(table_name)s_%(column_0_name)s_fkey",
            "uq": "%(table_name)s_%(column_0_N_name)s_key",
            "ix": "%(table_name)s_%(column_0_N_name)s_idx",
            "ck": "%(table_name)s_%(constraint_name)s",
        }
    )
    type_annotation_map = {  # noqa: RUF012
        int: BigInteger,
        float: Double,
        str: Text,
        datetime: DateTime(timezone=True),
        Json: JSONB(none_as_null=True),
        list[Json]: JSONB(none_as_null=True),
        list[int]: ARRAY(BigInteger),
        list[float]: ARRAY(Double),
        list[str]: ARRAY(Text),
    }


def lasting_id(table: str) -> Mapped[int]:
    """A primary key whose values are never used again.

    The column does not own its sequence, so not even TRUNCATE … RESTART IDENTITY gives an id a second meaning.
    """
    sequence = Sequence(f"{table}_id_seq", metadata=Base.metadata)
    return mapped_column(primary_key=True, server_default=sequence.next_value())


def within(ranges: Mapping[str, ValueRange]) -> list[CheckConstraint]:
    """A CHECK for each column, that its value lies in the given range."""
    # PostgreSQL sorts NaN above every number, so the upper bound refuses it too.
    return [
        CheckConstraint(
            f"{name} {'>' if allowed.low_excluded else '>='} {allowed.low:g} AND {name} <= {allowed.high:g}",
            name=f"{name}_range",
        )
        for name, allowed in ranges.items()
    ]


def among(choices: Mapping[str, tuple[str, ...]]) -> list[CheckConstraint]:
    """A CHECK for each column, that its value is one of the given choices."""
    return [
        CheckConstraint(f"{name} IN ({', '.join(map(repr, known))})", name=f"{name}_known")
        for name, known in choices.items()
    ]


def not_blank(*names: str) -> list[CheckConstraint]:
    """A CHECK for each column, that its text is neither blank nor longer than a code may be."""
    return [
        CheckConstraint(f"btrim({name}) <> '' AND length({name}) <= {MAX_CODE_LENGTH}", name=f"{name}_not_blank")
        for name in names
    ]
