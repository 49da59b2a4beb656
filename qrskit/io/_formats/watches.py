"""The exports of watches that put a whole recording in one cell of a table, or in one JSON array.

A file may hold many such clips. By default they make one lead, with each clip at its time.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from qrskit.io._channels import Request, says_ecg
from qrskit.io._formats.parts import place
from qrskit.io._formats.table.cells import PADDING, to_numbers
from qrskit.io._formats.table.start import stamp_time
from qrskit.io._lead import JOIN, Floats, Lead, blaming, log, warn_cut_short
from qrskit.io._timeline import Event, Timeline

_MAX_CHARS = 2**26
_MAX_OBJECTS = 2**21
_PEEK = 2**16
_MAX_TITLE_ROWS = 10
_OPENS_JSON = re.compile(r"\s*(?:\[\s*)?\{")


class _Export(NamedTuple):
    """What a maker calls the fields of a clip. ``fs`` is the rate where no field gives it."""

    samples: str
    rate: str
    start: str
    fs: float | None = None

    @property
    def telltales(self) -> list[str]:
        """The fields that a file of this kind is sure to have."""
        return [self.samples] if self.fs else [self.samples, self.rate]


_TABLES = (
    _Export("signal", "frequency", "date"),  # Withings
    _Export("waveform_samples", "", "reading_time", fs=250),  # Fitbit, through Google Takeout
)
_JSON = (
    _Export("signal", "sampling_frequency", ""),  # Withings's web API
    _Export("waveformSamples", "samplingFrequencyHz", "startTime"),  # Fitbit's web API
    _Export("samples", "sampleRate", "startTime"),  # Garmin
    _Export("voltageMeasurements", "samplingFrequency", "start"),  # Health Auto Export
)
# Keys that stand near the start of those JSON files, and of hardly any others.
JSON_SIGNS = rb'"(?:ecgReadings|rhythmClassification|voltageMeasurements)"'


class Clip(NamedTuple):
    """One recording of an export."""

    samples: Floats
    fs: float
    start: datetime | None


def read_clips(path: Path, stream: TextIO) -> list[Clip]:
    """The recordings of a watch's export; none if the text is something else."""
    start = stream.read(_PEEK)
    is_json = bool(_OPENS_JSON.match(start))
    header = None if is_json else _header(start)
    if not header and not is_json:
        return []
    text = start + stream.read(_MAX_CHARS)
    if is_json and not any(f'"{e.samples}"' in text and f'"{e.rate}"' in text for e in _JSON):
        return []
    if len(text) > _MAX_CHARS or text.count("[") + text.count("{") > _MAX_OBJECTS:
        raise ValueError(
            f"{path} is past the limit of {_MAX_CHARS:,} characters, or of {_MAX_OBJECTS:,} JSON "
            "objects; export fewer recordings at a time."
        )
    with blaming(path, "is not a whole export of a watch's ECGs"):
        clips = _table_clips(path, text, header) if header else _json_clips(text)
        return [clip for clip in clips if len(clip.samples)]


def clip_leads(request: Request, clips: list[Clip]) -> list[Lead]:
    """One lead of all the clips, or one for each that is asked for by its index or its date."""
    labels = {i: clip.start.isoformat() if clip.start else str(i) for i, clip in enumerate(clips)}
    if any(not says_ecg(str(name)) and name != "signal" for name in request.channels):
        return [_lead(request.path, labels[i], {i: clips[i]}, labels) for i in request.pick(labels)]
    fs = Counter(clip.fs for clip in clips).most_common(1)[0][0]
    kept = {index: clip for index, clip in enumerate(clips) if clip.fs == fs}
    if len(kept) < len(clips):
        log.warning(
            "%s: leaving out recordings %s, which are not at %g Hz; read each with channel= "
            "(--channel).",
            *(request.path, [index for index in labels if index not in kept][:40], fs),
        )
    return [_lead(request.path, "ECG", kept, labels)]


def _lead(path: Path, label: str, clips: dict[int, Clip], labels: dict[int, str]) -> Lead:
    onsets = {index: _unix_time(clip.start) for index, clip in clips.items()}
    # Exports list the newest first.
    order = sorted(clips, key=lambda index: (np.isnan(onsets[index]), np.nan_to_num(onsets[index])))
    first, runs = clips[order[0]], [clips[index].samples for index in order]
    durations = np.array([len(run) / first.fs for run in runs])
    starts = place(path, [onsets[index] for index in order], durations, first.fs, JOIN)
    events = list(map(Event, starts, starts + durations, [labels[index] for index in order]))
    timeline = Timeline(lambda: first.start, lambda: events if len(events) > 1 else [])
    return Lead.of(
        path, label, first.fs, runs, starts=np.round(starts * first.fs), timeline=timeline
    )


def _unix_time(start: datetime | None) -> float:
    return start.replace(tzinfo=start.tzinfo or UTC).timestamp() if start else np.nan


def _clip(export: _Export, fields: Mapping[str, Any], samples: Floats) -> Clip:
    fs = export.fs or float(to_numbers([str(fields[export.rate])], "")[0])
    if not 0 < fs < np.inf:
        raise ValueError(f"a recording's {export.rate} is {fields[export.rate]!r}")
    written, start = fields.get(export.start), None
    with suppress(ValueError, OverflowError, OSError):
        if isinstance(written, str):
            start = stamp_time(written)
        elif written:
            start = datetime.fromtimestamp(float(written) / 1000, UTC)
    return Clip(samples, fs, start)


class _Header(NamedTuple):
    """The line that names a table's columns."""

    line: int
    separator: str
    names: list[str]
    export: _Export


def _header(start: str) -> _Header | None:
    lines = start.split("\n", _MAX_TITLE_ROWS + 1)[:_MAX_TITLE_ROWS]
    for number, line in enumerate(lines):
        for separator in ",;\t":
            names = [name.strip(PADDING).lower() for name in line.split(separator)]
            for export in (e for e in _TABLES if set(e.telltales) <= set(names)):
                # An ordinary table may have such names too, but then it has short rows.
                if any(len(row) > 16 * len(line) for row in lines[number + 1 :]):
                    return _Header(number, separator, names, export)
    return None


def _table_clips(path: Path, text: str, header: _Header) -> Iterator[Clip]:
    # The csv module refuses a cell that is as long as these can be.
    cell = re.compile(rf'(?:^|{header.separator}) *("(?:[^"]++|"")*+"?|[^{header.separator}]*)')
    for line in text.split("\n")[header.line + 1 :]:
        cells = (found.strip(PADDING) for found in cell.findall(line))
        fields = dict(zip(header.names, cells, strict=False))
        if not (written := fields.get(header.export.samples, "").strip("[], ")):
            continue
        samples = to_numbers(re.split(r"\s*,\s*|\s+", written), "")
        clip = _clip(header.export, fields, samples)
        # A spreadsheet cuts a cell off at 32,767 characters.
        held, promised = len(samples) / clip.fs, fields.get("duration", "")
        if promised.isdecimal() and held < int(promised) - 1:
            warn_cut_short(path, held, int(promised))
        yield clip


def _json_clips(text: str) -> Iterator[Clip]:
    # A line of JSON may also stand above an ordinary table.
    with suppress(json.JSONDecodeError):
        yield from _clips_in(json.loads(text), {})


def _clips_in(node: Any, summary: Mapping[str, Any]) -> Iterator[Clip]:
    """The clips at any depth. Garmin keeps the start in a ``summary`` beside the samples."""
    if isinstance(node, dict):
        for export in _JSON:
            if isinstance(values := node.get(export.samples), list) and export.rate in node:
                volts = [v["voltage"] if isinstance(v, dict) else v for v in values]
                samples = np.array(volts, np.float64).reshape(len(volts))
                yield _clip(export, {**summary, **node}, samples)
                return
        summary = node["summary"] if isinstance(node.get("summary"), dict) else {}
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _clips_in(child, summary)
