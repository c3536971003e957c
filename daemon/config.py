"""Settings from EMFWATCH_* variables, and where the servers are."""

import getpass
import os
from pathlib import Path

import platformdirs
from pydantic import Field, ValidationError

from daemon.paths import DataPaths
from exposure.model.errors import Refused
from workers.notifications.transports import DeliverySettings


class Config(DeliverySettings):
    database_url: str | None = Field(default=None, repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("emfwatch"))
    time_zone: str | None = None
    actor: str | None = None
    log_json: bool = False
    public_url: str | None = Field(default=None, pattern=r"^https?://[^/\s]+/?$")
    metrics_token: str | None = Field(default=None, repr=False)
    tile_url: str | None = Field(default=None, pattern=r"^https?://[A-Za-z0-9.{}:-]+/\S*$")
    tile_credit: str = ""
    upload_limit_mib: int = Field(default=64, ge=1, le=512)

    @property
    def paths(self) -> DataPaths:
        return DataPaths(self.data_dir.expanduser().resolve())

    @property
    def database(self) -> str:
        return self.database_url or self.paths.database_url

    @property
    def broker(self) -> str:
        return self.broker_url or self.paths.broker_url

    @property
    def author(self) -> str:
        try:
            return self.actor or getpass.getuser()
        except (KeyError, OSError):
            return f"uid {os.getuid()}"


def load() -> Config:
    try:
        return Config()
    except ValidationError as error:
        faults = (
            f"EMFWATCH_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        )
        raise Refused("; ".join(faults)) from None
