"""A review's progress on disk: the beats that it began with, and each thing done since.

It is an SQLite database, which commits a step whole or not at all, and whose lock keeps a second
process out and dies with the first.
"""

from __future__ import annotations

import hashlib
import io
import json
import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.source import Source

_VERSION = 2  # Version 1 had no episodes, extent, start time or time scale.
_PROBES, _PROBE = 32, 256


def journal_path(source: Source, name: str) -> Path:
    """Where a recording's journal is. The signal names it, so a file may move."""
    digest = hashlib.sha256(repr((name, source.n_samples, source.fs)).encode(errors="replace"))
    for start in np.linspace(0, max(source.n_samples - _PROBE, 0), _PROBES).astype(int).tolist():
        digest.update(np.asarray(source.read(start, start + _PROBE), np.float64).tobytes())
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Application Support"}
    folder = os.environ.get("XDG_STATE_HOME") or usual.get(sys.platform, "~/.local/state")
    return Path(folder, "qrskit", "reviews", f"{digest.hexdigest()[:24]}.sqlite").expanduser()


def _upgraded(kind: str, detail: Any) -> Any:
    """A step's detail in today's form. In version 1, the only spans were the excluded ones."""
    if kind == "edit" and (excluded := detail.pop("excluded", None)) is not None:
        detail["episodes"] = {"excluded": excluded}
    return detail


class Journal:
    """The journal at ``path``, which is made if need be, and locked until `close`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with self._blamed():
            self._db = sqlite3.connect(path, timeout=0, check_same_thread=False)
        try:
            with self._blamed():
                self._db.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;"
                    "PRAGMA synchronous = FULL;"
                )
                if self._db.execute("PRAGMA user_version").fetchone()[0] > _VERSION:
                    raise ValueError(f"{path} was written by a later qrskit. Upgrade qrskit.")
                self._db.executescript(
                    "CREATE TABLE IF NOT EXISTS start (beats BLOB);"
                    "CREATE TABLE IF NOT EXISTS steps (kind TEXT, detail TEXT);"
                    f"PRAGMA user_version = {_VERSION};"
                )
        except BaseException:
            self.close()
            raise

    def read(self) -> tuple[Beats | None, list[tuple[str, Any]]]:
        """The beats at the start, unless the journal is new, and the steps in order."""
        with self._blamed():
            start = self._db.execute("SELECT beats FROM start").fetchone()
            steps = self._db.execute("SELECT kind, detail FROM steps ORDER BY rowid").fetchall()
        if start is None:
            return None, []
        with np.load(io.BytesIO(start[0]), allow_pickle=False) as archive:
            fields = {name: archive[f"arr_{i}"] for i, name in enumerate(archive["names"].tolist())}
        beats = Beats._from_state(fields)
        return beats, [(kind, _upgraded(kind, json.loads(detail))) for kind, detail in steps]

    def begin(self, beats: Beats, *, keep_steps: bool) -> None:
        """Record the beats at the start."""
        fields = {k: np.asarray(v) for k, v in beats.__getstate__().items()}
        arrays = [v.astype(str) if v.dtype.hasobject else v for v in fields.values()]
        archive = io.BytesIO()
        np.savez(archive, *arrays, names=list(fields))
        with self._blamed(), self._db:
            self._db.execute("DELETE FROM start")
            self._db.execute("INSERT INTO start VALUES (?)", [archive.getbuffer()])
            if not keep_steps:
                self._db.execute("DELETE FROM steps")

    def append(self, kind: str, detail: Any) -> None:
        """Record a step. It is on the disk when this returns."""
        with self._blamed(), self._db:
            self._db.execute(
                "INSERT INTO steps VALUES (?, ?)", [kind, json.dumps(detail, default=str)]
            )

    def close(self) -> None:
        """Let go of the lock."""
        self._db.close()

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise OSError(
                    "This recording is already under review in another process. Go to that "
                    "page, or end that process first."
                ) from error
            raise OSError(
                f"The journal of edits, {self.path}, cannot be used ({error}). Make room for it "
                "if the disk is full, or move it away if it is damaged."
            ) from error
