"""AliveCor's ATC files, which Kardia devices write: a signature, and then tagged blocks."""

import struct
import zlib
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._lead import Lead, log
from qrskit.io._timeline import Timeline

SIGNATURE = b"ALIVE\0\0\0"
_FIRST_BLOCK = 12  # After the signature and the version.
_BLOCK_HEAD = struct.Struct("<4sI")  # The tag, and the length of the data.
_CHECKSUM_BYTES = 4
_FORMAT = struct.Struct("<BHH")  # How samples are stored, the rate, and the nanovolts of a count.
_SIXTEEN_BITS = 1
_DATE_BYTES = 32
_MAX_BLOCKS = 1024
_LEAD_NAMES = "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"
_LEADS = dict(zip([b"ecg%c" % last for last in b" 23456789abc"], _LEAD_NAMES.split(), strict=True))


def open_kardia(path: Path, request: Request) -> list[Lead]:
    """Leads of an .atc file, in millivolts. Its average beats are left out."""
    blocks = _blocks(path)
    tags = [tag for tag in _LEADS if len(blocks.get(tag, b"")) >= 2]
    if not tags or len(blocks.get(b"fmt ", b"")) < _FORMAT.size:
        raise ValueError(f"{path} is truncated or corrupt: it lacks its format or its samples.")
    storage, fs, nanovolts = _FORMAT.unpack_from(blocks[b"fmt "])
    if storage != _SIXTEEN_BITS:
        raise ValueError(f"{path} stores its samples in the unknown ATC format {storage}.")
    labels = {index: _LEADS[tag] for index, tag in enumerate(tags)}
    timeline = Timeline(partial(_start_time, blocks.get(b"info", b"")))

    def lead(index: int) -> Lead:
        data = blocks[tags[index]]
        counts = np.frombuffer(data, "<i2", len(data) // 2)
        samples = counts * (nanovolts / 1e6) if nanovolts else counts
        return Lead.of(path, labels[index], fs, [samples], timeline=timeline)

    return list(map(lead, request.pick(labels, ecgs=labels)))


def _blocks(path: Path) -> dict[bytes, bytes]:
    """The data of each block, by its tag."""
    data, blocks, at = path.read_bytes(), {}, _FIRST_BLOCK
    if not data.startswith(SIGNATURE):
        raise ValueError(f"{path} is not an ATC file: it does not start with ALIVE.")
    for _ in range(_MAX_BLOCKS):
        if at + _BLOCK_HEAD.size > len(data):
            break
        tag, length = _BLOCK_HEAD.unpack_from(data, at)
        end = at + _BLOCK_HEAD.size + length
        blocks[tag] = data[at + _BLOCK_HEAD.size : end]
        if end + _CHECKSUM_BYTES > len(data):
            log.warning("%s is cut short; reading as much as it holds.", path)
        elif tag in _LEADS and not _is_sound(data[at:end], data[end : end + _CHECKSUM_BYTES]):
            log.warning("%s: lead %s fails its checksum, and may be damaged.", path, _LEADS[tag])
        at = end + _CHECKSUM_BYTES
    return blocks


def _is_sound(block: bytes, checksum: bytes) -> bool:
    """The specification calls the checksum both a sum and a CRC."""
    total = int(np.frombuffer(block, np.uint8).sum(dtype=np.uint32))
    return int.from_bytes(checksum, "little") in (total, zlib.crc32(block))


def _start_time(info: bytes) -> datetime | None:
    written = info[:_DATE_BYTES].partition(b"\0")[0].decode()
    return datetime.fromisoformat(written) if written else None
