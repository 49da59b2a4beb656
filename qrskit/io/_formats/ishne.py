"""ISHNE Holter files."""

import struct
from pathlib import Path

from qrskit.io._channels import Request
from qrskit.io._formats.frames import Frames, Scale
from qrskit.io._lead import Lead, log, peek, warn_cut_short

# The length, where the samples start, the number of leads, their kinds, their nV a count, the rate.
_HEADER = struct.Struct("<14xi4xi130xh24s24x24s42xh248x")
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

    def lead(index: int) -> Lead:
        scale = Scale(times=nanovolts[index], over=1e6) if nanovolts[index] > 0 else Scale()
        decode = frames.channel(index, 1, scale._replace(invalid=_LEAD_FAULT))
        return Lead(
            path, labels[index], fs, lambda _, *to: decode(*to), [length], block=frames.block
        )

    return list(map(lead, request.pick(labels, ecgs=labels)))
