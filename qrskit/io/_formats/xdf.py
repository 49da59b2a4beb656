"""XDF, the format of Lab Streaming Layer recordings, through pyxdf."""

import gzip
import os
import re
import struct
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from qrskit.io._channels import Request, is_other_signal, says_ecg
from qrskit.io._formats.extra import library
from qrskit.io._formats.packets import in_order
from qrskit.io._formats.timing import UNBROKEN, fit_grid
from qrskit.io._lead import Lead, blaming, log, peek
from qrskit.io._packed import GZIP, check_gzip, check_unpacked
from qrskit.io._timeline import Event, Timeline

_FAULT = "is corrupt, or is not an XDF file"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = 1, 2, 3, 4
_MARKERS = re.compile("marker|event|trigger", re.IGNORECASE)
_MAX_CHANNELS = 4096
_MAX_HEADER_BYTES = 2**22


class _Channel(NamedTuple):
    """A column of a stream of numbers."""

    stream: int
    column: int
    label: str
    is_ecg: bool


def open_xdf(path: Path, request: Request) -> list[Lead]:
    """Leads among the channels of all streams, placed by their time stamps."""
    pyxdf = library("pyxdf", path, "an XDF file")
    if packed := peek(path, 2) == GZIP:
        check_gzip(path)
    opened: Callable[[], Any] = partial(gzip.open if packed else open, path, "rb")

    def load(streams: Iterable[int]) -> list[Any]:
        # pyxdf's own smoothing would spread a dropout of under a second over the whole stream.
        with blaming(path, _FAULT), opened() as file:
            return list(pyxdf.load_xdf(file, sorted(streams), dejitter_timestamps=False)[0])

    with blaming(path, _FAULT), opened() as file:
        contents = _Contents(path, file)
    channels = contents.channels
    labels = {index: channel.label for index, channel in enumerate(channels)}
    picked = request.pick(labels, ecgs=[index for index in labels if channels[index].is_ecg])

    def events() -> list[Event]:
        streams = load(contents.marker_streams) if contents.marker_streams else []
        return [event for stream in streams for event in _markers(stream)]

    leads: dict[int, Lead] = {}
    timeline = Timeline(contents.clock_zero, events)
    for stream in load({channels[index].stream for index in picked}):
        own = [index for index in picked if channels[index].stream == stream["info"]["stream_id"]]
        found = _leads(request, stream, [channels[index] for index in own], timeline)
        leads.update(zip(own, found, strict=True))
    return [leads[index] for index in picked]


def _leads(
    request: Request, stream: Any, channels: list[_Channel], timeline: Timeline
) -> Iterator[Lead]:
    path, name = request.path, stream["info"]["name"][0]
    if not len(stream["time_stamps"]):
        raise ValueError(f"{path} holds no samples of {name!r}; pass channel= (--channel).")
    columns = [stream["time_series"][:, channel.column] for channel in channels]
    *signals, times = np.hstack(list(in_order([np.array([*columns, stream["time_stamps"]])])))
    grid, source = fit_grid(times), "the time stamps"
    if grid and not grid.fault:
        fs = grid.rate(1.0)
    else:
        problem = f"has a stream {name!r} whose time {grid.fault if grid else 'does not advance'}"
        fs = float(stream["info"]["nominal_srate"][0]) or request.given_rate(problem)
        log.warning("%s %s; reading the samples in their order.", path, problem)
        grid, source = UNBROKEN._replace(origin=times[0]), "the header"
    options = {"starts": grid.starts, "rate_source": source, "origin": grid.origin}
    for channel, signal in zip(channels, signals, strict=True):
        yield Lead.of(path, channel.label, fs, grid.runs(signal), timeline=timeline, **options)


def _markers(stream: Any) -> Iterator[Event]:
    for time, values in zip(stream["time_stamps"], stream["time_series"], strict=True):
        texts = (value if isinstance(value, str) else f"{value:.12g}" for value in values)
        yield Event(time, time, " ".join(texts).strip())


class _Contents:
    """What a pass over a file's chunks shows, without loading their samples."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.channels: list[_Channel] = []
        self.marker_streams: list[int] = []
        self._path, self._file_header = path, b""
        # For each stream: its channels, its first stamp, and the first offset of its clock.
        self._widths: dict[int, int] = {}
        self._first_stamps: dict[int, float] = {}
        self._offsets: dict[int, float] = {}
        if file.read(4) != b"XDF:":
            raise ValueError("it does not start with XDF:")
        while size := _length(file):
            end = file.tell() + size
            self._read_chunk(file, size)
            file.seek(end, os.SEEK_SET)

    def clock_zero(self) -> datetime | None:
        """When the recorder's clock was zero, if the file was begun with its first sample."""
        stamps = [stamp + self._offsets.get(s, 0.0) for s, stamp in self._first_stamps.items()]
        if not (written := re.search(rb"<datetime>([^<]+)", self._file_header)) or not stamps:
            return None
        return datetime.fromisoformat(written[1].decode().strip()) - timedelta(seconds=min(stamps))

    def _read_chunk(self, file: IO[bytes], size: int) -> None:
        tag = int.from_bytes(file.read(2), "little")
        if tag == _FILE_HEADER:
            self._file_header = file.read(min(max(size - 2, 0), _MAX_HEADER_BYTES))
            return
        stream = int.from_bytes(file.read(4), "little")
        if tag == _STREAM_HEADER:
            text = file.read(min(size - 6, _MAX_HEADER_BYTES)).decode(errors="replace")
            self._add_stream(stream, ElementTree.fromstring(text))
        elif tag == _SAMPLES:
            # pyxdf makes room for as many samples as a chunk claims.
            claimed = _length(file) * (1 + self._widths.get(stream, 0))
            check_unpacked(self._path, 8 * claimed)
            if claimed > size:
                raise ValueError("a chunk claims more samples than it has room for")
            # A marker may have waited in its outlet since long before the recording.
            sampled = claimed and stream not in self.marker_streams
            if sampled and file.read(1) == b"\b" and len(stamp := file.read(8)) == 8:
                self._first_stamps.setdefault(stream, *struct.unpack("<d", stamp))
        elif tag == _CLOCK_OFFSET and len(measured := file.read(16)) == 16:
            self._offsets.setdefault(stream, *struct.unpack("<8xd", measured))

    def _add_stream(self, stream: int, info: ElementTree.Element) -> None:
        self._widths[stream] = count = int(info.findtext("channel_count", ""))
        if count < 0 or sum(self._widths.values()) > _MAX_CHANNELS:
            raise ValueError(f"{self._path} is past the limit of {_MAX_CHANNELS:,} channels.")
        name, stream_kind = info.findtext("name", ""), info.findtext("type", "")
        is_text = info.findtext("channel_format") == "string"
        irregular = not re.search("[1-9]", info.findtext("nominal_srate", ""))
        if is_text or (irregular and _MARKERS.match(stream_kind)):
            self.marker_streams.append(stream)
        described = info.findall("desc/channels/channel")
        for column in range(0 if is_text else count):
            own = described[column] if column < len(described) else ElementTree.Element("")
            label = own.findtext("label") or (f"{name} {column + 1}" if count > 1 else name)
            is_ecg = says_ecg(own.findtext("type") or stream_kind) and not is_other_signal(label)
            self.channels.append(_Channel(stream, column, label, is_ecg))


def _length(file: IO[bytes]) -> int:
    """A number of 1, 4 or 8 bytes, after a byte that says which; 0 where there is none."""
    size = file.read(1)
    return int.from_bytes(file.read(size[0]), "little") if size in (b"\1", b"\4", b"\b") else 0
