"""Fetch a database's files from PhysioNet into the user's cache."""

import hashlib
import os
import re
import sys
from functools import cached_property
from pathlib import Path

from qrskit.io._atomic import write_atomically
from qrskit.io._formats.wfdb import named_files
from qrskit.io._lead import log

_PHYSIONET = "https://physionet.org/files"
_VERSIONS = {"ludb": "1.0.1"}  # The others have had one release.
_TIMEOUT = 30
_MAX_BYTES = 2**31
# What a server lists must stay inside the cache.
_SAFE_PATH = re.compile(r"\w[\w.+-]*(?:/\w[\w.+-]*)*", re.ASCII)


def cache_folder() -> Path:
    """Where downloads are kept."""
    if chosen := os.environ.get("QRSKIT_CACHE"):
        return Path(chosen).expanduser()
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or usual).expanduser() / "qrskit"


class Download:
    """A database in the cache. Each file arrives whole and checked, so a rerun resumes."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.folder = cache_folder() / name
        self.mirror = (os.environ.get("QRSKIT_MIRROR") or _PHYSIONET).rstrip("/")
        self.url = f"{self.mirror}/{name}/{_VERSIONS.get(name, '1.0.0')}"

    def index(self) -> None:
        """Get the list of records."""
        if not self.fetch("RECORDS"):
            raise FileNotFoundError(
                f"There is no database {self.name!r}: it is not a folder, is not in $QRSKIT_DATA, "
                f"and is not at {self.url}."
            )

    def record(self, name: str, progress: str) -> None:
        """Get what is missing of a record's headers and signal files."""
        if not (self.folder / f"{name}.hea").is_file():
            log.info("Downloading %s/%s (%s)", self.url, name, progress)
        self._record(f"{name}.hea")

    def _record(self, header: str, *, segment: bool = False) -> None:
        self._require(header)
        for part in named_files(self.folder / header):
            file = Path(os.path.relpath(part, self.folder)).as_posix()
            if part.suffix == ".hea" and not segment:
                self._record(file, segment=True)
            else:
                self._require(file)

    def _require(self, file: str) -> None:
        if not self.fetch(file):
            raise FileNotFoundError(f"{self.url} lacks {file}, which its records need.")

    def fetch(self, file: str, *, optional: bool = False) -> bool:
        """Get a file unless it is in the cache, and say whether there is one."""
        if not _SAFE_PATH.fullmatch(file):
            raise ValueError(f"{self.url} names the file {file!r}, which is not a plain path.")
        target = self.folder / file
        absent = target.with_name(f".{target.name}.absent")
        if target.is_file() or absent.is_file():
            return target.is_file()
        checksums = self._checksums
        data = self._get(file)
        if data is None:
            # Remembering that a record has no labels lets a complete cache work offline.
            if optional:
                absent.touch()
            return False
        digest = hashlib.sha256(data).hexdigest()
        if checksums.get(file, digest) != digest:
            raise OSError(f"{self.url}/{file} does not match its checksum. Try again.")
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target, data)
        return True

    @cached_property
    def _checksums(self) -> dict[str, str]:
        text = (self._get("SHA256SUMS.txt") or b"").decode("ascii", "replace")
        return {name: digest for digest, name in re.findall(r"([0-9a-f]{64}) +\*?(\S+)", text)}

    def _get(self, file: str) -> bytes | None:
        """A file's content, or None if the server has no such file."""
        from http.client import HTTPException
        from urllib.error import HTTPError
        from urllib.request import urlopen

        if self.mirror == "off":
            raise FileNotFoundError(
                f"The database {self.name!r} is not a folder, is not in $QRSKIT_DATA, and is not "
                f"whole in {self.folder.parent}; and QRSKIT_MIRROR=off forbids downloading it."
            )
        if not self.mirror.startswith(("https://", "http://")):
            raise ValueError(f"QRSKIT_MIRROR must be an http(s) URL or 'off', got {self.mirror!r}.")
        url = f"{self.url}/{file}"
        try:
            with urlopen(url, timeout=_TIMEOUT) as response:
                data = bytearray()
                while chunk := response.read(2**20):
                    data += chunk
                    if len(data) > _MAX_BYTES:
                        raise OSError(f"it is past the limit of {_MAX_BYTES:,} bytes")
                if response.length:
                    raise OSError("the connection closed early")
                if data.lstrip()[:9].lower().startswith((b"<!doctype", b"<html")):
                    raise OSError("the server sent a web page in its place")
                return bytes(data)
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError):
                error.close()
                if error.code == 404:
                    return None
            raise OSError(
                f"Could not download {url} ({getattr(error, 'reason', error)}). Try again, or put "
                f"the database in a folder {self.name} under $QRSKIT_DATA."
            ) from error
