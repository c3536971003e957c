"""What a request says of a meter's log that it uploads: in the API's query, or in the console's form."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Annotated

from fastapi import Query

from daemon.services.field_types import ShortText
from exposure.measurement.log_protocols import LogDetails
from readers.meter_logs.protocols import parse_band_mhz


@dataclass
class LogFields:
    """The fields of `LogDetails` but the site, as a request gives them. A worker checks them, with the log at hand."""

    height_m: Annotated[float | None, Query(allow_inf_nan=False, description="This and the rest are for a log.")] = None
    certificate: ShortText | None = None
    certificate_from: date | None = None
    certificate_until: date | None = None
    band_mhz: Annotated[ShortText | None, Query(description="The probe's range, such as `0.1-8000`.")] = None
    building: ShortText | None = None
    storey: int | None = None
    latitude: Annotated[float | None, Query(allow_inf_nan=False)] = None
    longitude: Annotated[float | None, Query(allow_inf_nan=False)] = None
    instrument: ShortText | None = None
    uncertainty_db: Annotated[float | None, Query(allow_inf_nan=False)] = None
    protocol: ShortText | None = None

    def details(self) -> LogDetails | None:
        """The details that were given, or None if none was."""
        given = {field.name: value for field in fields(self) if (value := getattr(self, field.name)) not in (None, "")}
        if self.band_mhz:
            given["band_mhz"] = parse_band_mhz(self.band_mhz)
        return LogDetails(**given) if given else None
