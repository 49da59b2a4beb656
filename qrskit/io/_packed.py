"""Refuse a compressed file that unpacks to far more than any recording of its size does."""

import gzip
import zlib
from pathlib import Path

from qrskit.io._lead import blaming

GZIP = b"\x1f\x8b"
_FREE_BYTES = 2**27
_MAX_RATIO = 50
_STEP = 2**20


def check_unpacked(path: Path, unpacked: float, packed: int | None = None) -> None:
    """Raise if ``packed`` bytes, by default the whole file, stand for too many."""
    if unpacked > _FREE_BYTES + _MAX_RATIO * (path.stat().st_size if packed is None else packed):
        raise ValueError(
            f"{path} unpacks to more than the limit of {_FREE_BYTES / 1e6:.0f} MB plus "
            f"{_MAX_RATIO} times its size. If it is a recording, save it without compression."
        )


def check_gzip(path: Path) -> None:
    """Unpack a gzipped file and keep nothing, to see that it is whole and within the limit."""
    with path.open("rb") as packed, blaming(path, "is truncated or corrupt"):
        stream = gzip.GzipFile(fileobj=packed)
        while stream.read(_STEP):
            check_unpacked(path, stream.tell(), packed.tell())


def check_deflated(path: Path, start: int, size: int, before: int = 0, *, raw: bool = False) -> int:
    """The same for ``size`` bytes of zlib data. Returns what they unpack to, plus ``before``."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS if raw else zlib.MAX_WBITS)
    with path.open("rb") as stream, blaming(path, "is truncated or corrupt"):
        stream.seek(start)
        # Deflate expands a thousandfold at most, so small steps stay small.
        while not inflater.eof and (data := stream.read(min(2**14, start + size - stream.tell()))):
            before += len(inflater.decompress(data))
            check_unpacked(path, before, stream.tell())
    return before
