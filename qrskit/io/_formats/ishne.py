"""ISHNE Holter files."""

import struct
from datetime import date, datetime, time
from functools import partial
from pathlib import Path
from typing import Any

from qrskit.io._channels import Request
from qrskit.io._formats.frames import Frames, Scale
from qrskit.io._lead import Lead, log, peek, warn_cut_short
from qrskit.io._timeline import Timeline, clock_time

# The length, where the samples start, the number of leads, their kinds, their nV a count, the rate.
_HEADER = struct.Struct("<14xi4xi130xh24s24x24s42xh248x")
# The day, month and year of the recording; after those of the file, the hour, minute and second.
_START = struct.Struct("<138x3h6x3h")
_LEADS = "X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI"
_NAMES = dict(enumerate(_LEADS.split(), start=2))
_LEAD_FAULT = -32768


def open_ishne(path: Path, request: Request) -> list[Lead]:
    """Leads of an ISHNE file, in millivolts."""
    header = peek(path, _HEADER.size)
    if len(header) < _HEADER.size:
        raise ValueError(f"{path} is truncated: it ends inside its ISHNE header.")
    promised, offset, n_leads, kinds, resolutions, fs = _HEADER.unpack(header)
    if not 1 <= n_leads <= 12 or offset < _HEADER.size:
        raise ValueError(
            f"{path} has a corrupt ISHNE header, with {n_leads} leads from byte {offset}."
        )
    frames = Frames(path, offset, "16", n_leads)
    if not (length := frames.held):
        raise ValueError(f"{path} is truncated: it holds no samples.")
    # Some writers count the samples of one lead, and some those of all.
    if 0 < promised < length:
        log.warning("%s holds %d samples a lead; its header counts %d.", path, length, promised)
    elif promised > length and promised != length * n_leads:
        warn_cut_short(path, length / max(fs, 1), promised / max(fs, 1))
    codes, nanovolts = struct.unpack("<12h", kinds), struct.unpack("<12h", resolutions)
    labels = {index: _NAMES.get(codes[index], f"ECG {index + 1}") for index in range(n_leads)}
    options: dict[str, Any] = {"block": frames.block, "timeline": Timeline(partial(_start, header))}

    def lead(index: int) -> Lead:
        scale = Scale(times=nanovolts[index], over=1e6) if nanovolts[index] > 0 else Scale()
        decode = frames.channel(index, 1, scale._replace(invalid=_LEAD_FAULT))
        return Lead(path, labels[index], fs, lambda _, *to: decode(*to), [length], **options)

    return list(map(lead, request.pick(labels, ecgs=labels)))


def _start(header: bytes) -> datetime | None:
    """A field that is not known holds -9, or 0."""
    day, month, year, hour, minute, second = _START.unpack_from(header)
    if min(hour, minute) < 0:
        return None
    known = min(day, month, year) > 0
    return clock_time(date(year, month, day) if known else None, time(hour, minute, max(second, 0)))
