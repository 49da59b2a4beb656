"""BIOPAC's AcqKnowledge files, through bioread."""

from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._formats.parts import blanked, runs_around
from qrskit.io._lead import Lead, blaming, peek
from qrskit.io._packed import check_deflated, check_unpacked
from qrskit.io._timeline import Event, Timeline

_FAULT = "is truncated, or is not an AcqKnowledge file"
_APPEND = "apnd"  # The kind of marker that starts each segment of a recording.


def open_biopac(path: Path, request: Request) -> list[Lead]:
    """Leads of an .acq file, each at its own rate."""
    bioread = library("bioread", path, "a BIOPAC AcqKnowledge file")
    # The third to sixth bytes are a small revision number, in either byte order.
    if peek(path, 4, 2).count(0) != 3:
        raise ValueError(f"{path} {_FAULT}.")
    with blaming(path, _FAULT):
        headers = bioread.reader.Reader.read_headers(str(path))
    if (file := headers.datafile) is None:
        raise ValueError(f"{path} {_FAULT}.")
    labels = {index: channel.name.strip() for index, channel in enumerate(file.channels)}
    picked = request.pick(labels)
    check_unpacked(path, sum(file.channels[index].data_length for index in picked))
    with blaming(path, _FAULT):
        if file.is_compressed:
            for part in (headers.channel_compression_headers[index] for index in picked):
                check_deflated(path, part.compressed_data_offset, part.compressed_data_len)
        elif sum(channel.data_length for channel in file.channels) > path.stat().st_size:
            raise ValueError("its header promises more samples than it holds")
        channels = bioread.read(str(path), channel_indexes=picked).channels
    segments = [marker for marker in file.event_markers or () if marker.type_code == _APPEND]
    joins = [_seconds(file, marker) for marker in segments]
    timeline = Timeline(partial(_start_time, file, segments), partial(_events, file))

    def lead(index: int) -> Lead:
        with blaming(path, _FAULT):
            samples, fs = channels[index].data, channels[index].samples_per_second
            spans = runs_around(blanked(joins, fs), fs, len(samples))
        runs, label = [samples[start:stop] for start, stop in spans], labels[index] or str(index)
        return Lead.of(path, label, fs, runs, starts=spans[:, 0], timeline=timeline)

    return list(map(lead, picked))


def _seconds(file: Any, marker: Any) -> float:
    """When a marker is. In an excerpt it may precede the start, which bioread reads unsigned."""
    sample = (marker.sample_index + 2**31) % 2**32 - 2**31
    return float(sample / file.samples_per_second)


def _start_time(file: Any, segments: list[Any]) -> datetime | None:
    """From the marker of the first sample's segment: other markers may be added at any time."""
    begun = [marker for marker in segments if _seconds(file, marker) <= 0]
    marker = max(begun, key=partial(_seconds, file), default=None)
    # Old versions give no date, or zero for it.
    if not marker or not marker.date_created_utc or marker.date_created_utc.year <= 1970:
        return None
    return marker.date_created_utc - timedelta(seconds=_seconds(file, marker))


def _events(file: Any) -> list[Event]:
    events = []
    for marker in file.event_markers or ():
        time = _seconds(file, marker)
        events.append(Event(time, time, marker.text.strip() or marker.type))
    return events
