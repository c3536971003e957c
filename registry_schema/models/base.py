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
    """PostgreSQL's own box, holding degrees of longitude and latitude."""

    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return "box"


Json = dict[str, Any]
Serial = Annotated[int, mapped_column(Identity(always=True), primary_key=True)]
Key = Annotated[int, mapped_column(primary_key=True, autoincrement=False)]
Now = Annotated[datetime, mapped_column(server_default=text("registry_now()"))]
Flag = Annotated[bool, mapped_column(server_default="false")]
Count = Annotated[int, mapped_column(server_default="0")]


class Base(DeclarativeBase):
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
    """The column does not own its sequence, so not even TRUNCATE … RESTART IDENTITY gives an id a second meaning."""
    sequence = Sequence(f"{table}_id_seq", metadata=Base.metadata)
    return mapped_column(primary_key=True, server_default=sequence.next_value())


def within(spans: Mapping[str, ValueRange]) -> list[CheckConstraint]:
    # PostgreSQL sorts NaN above every number, so the upper bound refuses it too.
    return [
        CheckConstraint(
            f"{name} {'>' if span.low_excluded else '>='} {span.low:g} AND {name} <= {span.high:g}",
            name=f"{name}_range",
        )
        for name, span in spans.items()
    ]


def among(choices: Mapping[str, tuple[str, ...]]) -> list[CheckConstraint]:
    return [
        CheckConstraint(f"{name} IN ({', '.join(map(repr, known))})", name=f"{name}_known")
        for name, known in choices.items()
    ]


def not_blank(*names: str) -> list[CheckConstraint]:
    return [
        CheckConstraint(f"btrim({name}) <> '' AND length({name}) <= {MAX_CODE_LENGTH}", name=f"{name}_not_blank")
        for name in names
    ]
