"""The settings of a process, from the EMFWATCH_* environment variables. The registry's own are in its database."""

import getpass
import os
from pathlib import Path

import platformdirs
from pydantic import Field, ValidationError

from daemon.paths import DataPaths
from exposure.model.errors import Refused
from workers.notifications.transports import DeliverySettings


class Config(DeliverySettings):
    """Each field is read from the variable of its name, so that `data_dir` comes from EMFWATCH_DATA_DIR."""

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
        """Where the embedded servers keep their files."""
        return DataPaths(self.data_dir.expanduser().resolve())

    @property
    def database(self) -> str:
        """The database's URL: the one that is set, or else the embedded PostgreSQL's."""
        return self.database_url or self.paths.database_url

    @property
    def broker(self) -> str:
        """The broker's URL: the one that is set, or else the embedded Valkey's."""
        return self.broker_url or self.paths.broker_url

    @property
    def author(self) -> str:
        """The name that history records for this process's changes: `actor`, or else the system user."""
        try:
            return self.actor or getpass.getuser()
        except (KeyError, OSError):
            return f"uid {os.getuid()}"


def load() -> Config:
    """Reads the settings from the environment. A bad value is refused, with the name of its variable."""
    try:
        return Config()
    except ValidationError as error:
        faults = (
            f"EMFWATCH_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        )
        raise Refused("; ".join(faults)) from None
