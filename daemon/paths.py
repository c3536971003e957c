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

# Named, because the wheel's default may move on, and a data folder opens only under the version that made it.
POSTGRES_MAJOR = 18
# A socket's path has at most 103 bytes on some systems, and neither server's settings can quote odd characters.
_FIT_FOR_SOCKETS = re.compile(r"[\w./-]{1,75}", re.ASCII)


@dataclass(frozen=True)
class DataPaths:
    data_dir: Path

    @property
    def private(self) -> Path:
        return self.data_dir / "servers"

    @property
    def cluster(self) -> Path:
        return self.private / f"postgres-{POSTGRES_MAJOR}"

    @property
    def sockets(self) -> Path:
        """Within a private folder: the data folder's own, or one in /tmp if that path will not do."""
        parent = self.private
        if not _FIT_FOR_SOCKETS.fullmatch(str(parent)):
            parent = Path("/tmp", f"emfwatch-{os.geteuid()}-{hashlib.sha256(bytes(parent)).hexdigest()[:16]}")
            _require_own(parent)
        return parent / "sockets"

    @property
    def broker_socket(self) -> Path:
        return self.sockets / "valkey"

    @property
    def database_url(self) -> str:
        return self.url_of("emfwatch")

    @property
    def broker_url(self) -> str:
        return f"redis+socket://{self.broker_socket}"

    def record_of(self, part: str) -> Path:
        return self.private / f"{part}.process"

    def url_of(self, database: str, user: str = "emfwatch") -> str:
        return f"postgresql://{user}@/{database}?host={quote(str(self.sockets))}&port=5432"

    def create(self) -> None:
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
    if os.path.lexists(folder):
        status = folder.lstat()
        if status.st_uid != os.geteuid() or not stat.S_ISDIR(status.st_mode):
            raise Refused(f"{folder} is not a folder of this user's, so it cannot be trusted with the servers")
