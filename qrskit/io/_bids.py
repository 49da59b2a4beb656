"""What the files around a recording say of it, in the Brain Imaging Data Structure (BIDS)."""

import csv
import json
import re
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from qrskit._core.timeline import later
from qrskit.io._lead import Lead, blaming, peek, stem
from qrskit.io._text import open_text
from qrskit.io._timeline import Timeline

_MAX_JSON_BYTES = 2**22
_LEVELS = 4  # The data set, the subject, the session and the kind of data.
_RECORDING = re.compile(r".+_physio|sub-.+_(?:i?eeg|meg|emg)")


def description(path: Path) -> dict[str, Any]:
    """All that JSON files say of a physiological recording. The nearest has the last word."""
    said: dict[str, Any] = {}
    for file in _applying(path, "physio.json"):
        with blaming(file, f"is not a JSON object of at most {_MAX_JSON_BYTES:,} bytes"):
            said = json.loads(peek(file, _MAX_JSON_BYTES)) | said
    return said


def with_sidecars(path: Path, lead: Lead) -> Timeline:
    """A lead's timeline, in which ``events.tsv`` and ``scans.tsv`` overrule the file itself."""
    own = lead.timeline
    if not _RECORDING.fullmatch(stem(path)):
        return own

    def zero() -> datetime | None:
        return _acquired(path, lead.origin) or own.zero()

    return Timeline(zero, partial(_events, path, own))


def _applying(path: Path, ending: str) -> Iterator[Path]:
    """The files, nearest first, that a file inherits from: those that share its entities."""
    entities = set(stem(path).split("_")[:-1])
    for folder in path.absolute().parents[:_LEVELS]:
        files = (f for f in folder.glob(f"*{ending}") if f.name.rpartition("_")[2] == ending)
        files = (file for file in files if set(file.name.split("_")[:-1]) <= entities)
        yield from sorted(files, key=lambda file: -len(file.name))
        if (folder / "dataset_description.json").exists():
            break


def _events(path: Path, own: Timeline) -> Any:
    # Imported here, since it needs the table of readers, which needs this module.
    from qrskit.io._events import read_events

    file = next(_applying(path, "events.tsv"), None)
    return read_events(file) if file else own.events()


def _acquired(path: Path, origin: float) -> datetime | None:
    """When the run began. A physiological recording's run is that of the scan that it goes with."""
    if not (scans := next(_applying(path, "scans.tsv"), None)):
        return None
    with open_text(scans, newline="") as text:
        rows = csv.DictReader(text, delimiter="\t")
        times = {Path(row["filename"]).name: row.get("acq_time") or "n/a" for row in rows}
    times = {name: time for name, time in times.items() if time != "n/a"}
    if path.name in times:
        # This is the time of the file's own first sample.
        return later(datetime.fromisoformat(times[path.name]), -origin)
    entities = {word for word in stem(path).split("_")[:-1] if not word.startswith("recording-")}
    run = next((name for name in times if entities == set(name.split("_")[:-1])), None)
    return datetime.fromisoformat(times[run]) if run else None
