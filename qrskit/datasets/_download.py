"""Fetch a database's files from PhysioNet into the user's cache."""

import hashlib
import os
import re
import sys
import time
from functools import cached_property
from pathlib import Path

from qrskit.io._atomic import write_atomically
from qrskit.io._formats.wfdb import named_files
from qrskit.io._lead import log

_PHYSIONET = "https://physionet.org/files"
_VERSIONS = {"ludb": "1.0.1"}  # By default; the others' is 1.0.0.
_TIMEOUT = 30
_BACK_OFF = (0.5, 1, 2, 4, 8)  # Seconds to wait before each further try of a busy server.
_LONGEST_WAIT = 60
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

    def __init__(self, name: str, version: str | None) -> None:
        usual = _VERSIONS.get(name, "1.0.0")
        self.name = f"{name}/{version}" if version else name
        self.folder = cache_folder() / (name if version in (None, usual) else f"{name}-{version}")
        self.mirror = (os.environ.get("QRSKIT_MIRROR") or _PHYSIONET).rstrip("/")
        self.url = f"{self.mirror}/{name}/{version or usual}"
        self._warned = False
        self._offline = self.mirror == "off"

    def index(self) -> None:
        """Get the list of records."""
        if not self._fetch("RECORDS"):
            raise FileNotFoundError(
                f"There is no database {self.name!r}: it is not a folder, is not in $QRSKIT_DATA, "
                f"and is not at {self.url}. Name another version as in 'ludb/1.0.1'."
            )

    def record(self, name: str, progress: str) -> None:
        """Get what is missing of a record's headers and signal files."""
        if not (self.folder / f"{name}.hea").is_file():
            log.info("Downloading %s/%s (%s)", self.url, name, progress)
        self._record(f"{name}.hea")

    def _record(self, header: str, *, segment: bool = False) -> None:
        self.require(header)
        for part in named_files(self.folder / header):
            file = Path(os.path.relpath(part, self.folder)).as_posix()
            if part.suffix == ".hea" and not segment:
                self._record(file, segment=True)
            else:
                self.require(file)

    def require(self, file: str) -> None:
        """Get a file that the database is not whole without."""
        if not self._fetch(file):
            raise FileNotFoundError(f"{self.url} lacks {file}, which its records need.")

    def has(self, file: str) -> bool:
        """Get a file that a record may lack, and say whether there is one.

        A marker remembers that there is none, so that a complete cache works offline. Unless the
        checksum list bore the server out, the server is asked again whenever it can be reached.
        """
        target = self._target(file)
        marker = target.with_name(f".{target.name}.absent")
        marked = marker.is_file() and not target.is_file()
        if marked and (self._offline or marker.stat().st_size):
            return False
        try:
            if self._fetch(file):
                return True
        except ConnectionError:
            if not marked:
                raise
            self._offline = True
            return False
        if file in self._checksums:
            raise OSError(f"{self.url} lists {file}, but did not find it. Try again.")
        marker.write_text("not in SHA256SUMS.txt\n" if self._checksums else "")
        return False

    def _target(self, file: str) -> Path:
        if not _SAFE_PATH.fullmatch(file):
            raise ValueError(f"{self.url} names the file {file!r}, which is not a plain path.")
        return self.folder / file

    def _fetch(self, file: str) -> bool:
        """Get a file unless it is in the cache, and say whether there is one."""
        target = self._target(file)
        if target.is_file():
            return True
        checksums, data = self._checksums, self._get(file)
        if data is None:
            return False
        if file in checksums:
            if checksums[file] != hashlib.sha256(data).hexdigest():
                raise OSError(f"{self.url}/{file} does not match its checksum. Try again.")
        elif not self._warned:
            self._warned = True
            lack = f"no checksum for {file}" if checksums else "no checksum list (SHA256SUMS.txt)"
            log.warning("%s has %s. Files without a checksum are kept unchecked.", self.url, lack)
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

        if self.mirror == "off":
            raise FileNotFoundError(
                f"The database {self.name!r} is not a folder, is not in $QRSKIT_DATA, and is not "
                f"whole in {self.folder.parent}; and QRSKIT_MIRROR=off forbids downloading it."
            )
        if not self.mirror.startswith(("https://", "http://")):
            raise ValueError(f"QRSKIT_MIRROR must be an http(s) URL or 'off', got {self.mirror!r}.")
        url = f"{self.url}/{file}"
        try:
            return _patiently(url)
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError) and error.code == 404:
                return None
            raise ConnectionError(
                f"Could not download {url} ({getattr(error, 'reason', error)}). Try again, or put "
                f"the database in a folder {self.name} under $QRSKIT_DATA."
            ) from error


def _patiently(url: str) -> bytes:
    """What is at ``url``, asked for again while the server is busy."""
    from urllib.error import HTTPError

    waits = list(_BACK_OFF)
    while True:
        try:
            return _content(url)
        except HTTPError as error:
            error.close()
            if not (waits and (error.code == 429 or error.code >= 500)):
                raise
            asked = error.headers.get("Retry-After", "")
            wait = max(waits.pop(0), min(float(asked), _LONGEST_WAIT) if asked.isdecimal() else 0)
            log.info("%s: the server answered %d; trying again in %g s", url, error.code, wait)
            time.sleep(wait)


def _content(url: str) -> bytes:
    from urllib.request import urlopen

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
