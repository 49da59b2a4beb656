"""XDF, the format of Lab Streaming Layer recordings, through pyxdf."""

import gzip
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from qrskit.io._channels import Request, is_other_signal, says_ecg
from qrskit.io._formats.extra import library
from qrskit.io._formats.packets import in_order
from qrskit.io._formats.timing import UNBROKEN, fit_grid
from qrskit.io._lead import Lead, blaming, log, peek
from qrskit.io._packed import GZIP, check_gzip, check_unpacked

_FAULT = "is corrupt, or is not an XDF file"
_HEADER, _SAMPLES = 2, 3
_MAX_CHANNELS = 4096
_MAX_HEADER_BYTES = 2**22


def open_xdf(path: Path, request: Request) -> list[Lead]:
    """Leads among the channels of all streams, placed by their time stamps."""
    pyxdf = library("pyxdf", path, "an XDF file")
    if packed := peek(path, 2) == GZIP:
        check_gzip(path)
    with blaming(path, _FAULT), gzip.open(path) if packed else path.open("rb") as file:
        places = list(_channels(path, file))  # type: ignore[arg-type]
        labels = {index: label for index, (_, _, label, _) in enumerate(places)}
        picked = request.pick(labels, ecgs=[index for index in labels if places[index][3]])
        file.seek(0)
        # pyxdf's own smoothing would spread a dropout of under a second over the whole stream.
        wanted = sorted({places[index][0] for index in picked})
        streams, _ = pyxdf.load_xdf(file, wanted, dejitter_timestamps=False)
    leads: dict[int, Lead] = {}
    for stream in streams:
        own = [index for index in picked if places[index][0] == stream["info"]["stream_id"]]
        leads.update(zip(own, _leads(request, stream, [places[i] for i in own]), strict=True))
    return [leads[index] for index in picked]


def _leads(request: Request, stream: Any, places: list[Any]) -> Iterator[Lead]:
    path, name = request.path, stream["info"]["name"][0]
    if not len(stream["time_stamps"]):
        raise ValueError(f"{path} holds no samples of {name!r}; pass channel= (--channel).")
    columns = [stream["time_series"][:, column] for _, column, _, _ in places]
    *signals, times = np.hstack(list(in_order([np.array([*columns, stream["time_stamps"]])])))
    grid, source = fit_grid(times), "the time stamps"
    if grid and not grid.fault:
        fs = grid.rate(1.0)
    else:
        problem = f"has a stream {name!r} whose time {grid.fault if grid else 'does not advance'}"
        fs = float(stream["info"]["nominal_srate"][0]) or request.given_rate(problem)
        log.warning("%s %s; reading the samples in their order.", path, problem)
        grid, source = UNBROKEN, "the header"
    options = {"starts": grid.starts, "rate_source": source, "origin": grid.origin or times[0]}
    for (_, _, label, _), signal in zip(places, signals, strict=True):
        yield Lead.of(path, label, fs, grid.runs(signal), **options)


def _channels(path: Path, file: IO[bytes]) -> Iterator[tuple[int, int, str, bool]]:
    """Each numeric channel's stream, column and label, and whether its type is ECG."""
    if file.read(4) != b"XDF:":
        raise ValueError("it does not start with XDF:")
    widths: dict[int, int] = {}
    while size := _length(file):
        end = file.tell() + size
        tag, stream = (int.from_bytes(file.read(n), "little") for n in (2, 4))
        if tag == _HEADER:
            info = ElementTree.fromstring(
                file.read(min(size - 6, _MAX_HEADER_BYTES)).decode(errors="replace")
            )
            widths[stream] = count = int(info.findtext("channel_count", ""))
            if not 0 <= count <= _MAX_CHANNELS - sum(widths.values()) + count:
                raise ValueError(f"{path} is past the limit of {_MAX_CHANNELS:,} channels.")
            name, described = info.findtext("name", ""), info.findall("desc/channels/channel")
            for column in range(count if info.findtext("channel_format") != "string" else 0):
                own = described[column] if column < len(described) else ElementTree.Element("")
                label = own.findtext("label") or (f"{name} {column + 1}" if count > 1 else name)
                kind = own.findtext("type") or info.findtext("type", "")
                yield stream, column, label, says_ecg(kind) and not is_other_signal(label)
        elif tag == _SAMPLES:
            # pyxdf makes room for as many samples as a chunk claims.
            claimed = _length(file) * (1 + widths.get(stream, 0))
            check_unpacked(path, 8 * claimed)
            if claimed > size:
                raise ValueError("a chunk claims more samples than it has room for")
        file.seek(end, os.SEEK_SET)


def _length(file: IO[bytes]) -> int:
    """A number of 1, 4 or 8 bytes, after a byte that says which; 0 where there is none."""
    size = file.read(1)
    return int.from_bytes(file.read(size[0]), "little") if size in (b"\1", b"\4", b"\b") else 0
