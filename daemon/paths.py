"""Where the embedded servers keep their data and their sockets.

They listen on no port. Their sockets are in a folder that only its owner may enter, and that is all the access control.
"""

import hashlib
import os
import re
import stat
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from exposure.model.errors import Refused

# A data folder opens only under the version that made it, so this must not follow the wheel's default.
POSTGRES_MAJOR = 18
# A socket's path has at most 103 bytes on some systems, and neither server's settings can quote odd characters.
_FIT_FOR_SOCKETS = re.compile(r"[\w./-]{1,75}", re.ASCII)


@dataclass(frozen=True)
class DataPaths:
    """The paths within one data folder, and the URLs of the servers that run on it."""

    data_dir: Path

    @property
    def private(self) -> Path:
        """The folder of the servers' files and logs, which only its owner may enter."""
        return self.data_dir / "servers"

    @property
    def cluster(self) -> Path:
        """PostgreSQL's data directory."""
        return self.private / f"postgres-{POSTGRES_MAJOR}"

    @property
    def sockets(self) -> Path:
        """The folder of the servers' sockets: within `private`, or in /tmp if that path is unfit for a socket."""
        parent = self.private
        if not _FIT_FOR_SOCKETS.fullmatch(str(parent)):
            parent = Path("/tmp", f"emfwatch-{os.geteuid()}-{hashlib.sha256(bytes(parent)).hexdigest()[:16]}")
            _require_own(parent)
        return parent / "sockets"

    @property
    def broker_socket(self) -> Path:
        """Valkey's socket."""
        return self.sockets / "valkey"

    @property
    def database_url(self) -> str:
        """The URL of the registry in the embedded PostgreSQL."""
        return self.url_of("emfwatch")

    @property
    def broker_url(self) -> str:
        """The URL of the embedded Valkey, as Celery takes it."""
        return f"redis+socket://{self.broker_socket}"

    def pid_file_of(self, part: str) -> Path:
        """The file that names the running process of a part, such as "postgres" or "worker"."""
        return self.private / f"{part}.process"

    def url_of(self, database: str, user: str = "emfwatch") -> str:
        """The URL of any database in the embedded PostgreSQL."""
        return f"postgresql://{user}@/{database}?host={quote(str(self.sockets))}&port=5432"

    def create(self) -> None:
        """Makes the folders that are missing, and closes the private ones to other users."""
        try:
            self.data_dir.mkdir(parents=True, exist_ok=True)
            for folder in (self.private, self.sockets.parent):
                folder.mkdir(mode=0o700, exist_ok=True)
                _require_own(folder)
                folder.chmod(0o700)
            self.sockets.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise Refused(f"cannot use the data folder {self.data_dir}: {error.strerror}") from None


def _require_own(folder: Path) -> None:
    """Refuses a path that exists and is a link, a file or another user's folder."""
    if os.path.lexists(folder):
        status = folder.lstat()
        if status.st_uid != os.geteuid() or not stat.S_ISDIR(status.st_mode):
            raise Refused(f"{folder} is not a folder of this user's, so it cannot be trusted with the servers")
