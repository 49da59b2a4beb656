"""Binary files of frames, in each of which every channel has a fixed number of whole samples.

The ways to store a sample go by their names in WFDB, whose 16 and 24 are those of EDF, BDF and
ISHNE too.
"""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.decode import look_up
from qrskit.io._lead import Floats, peek

Decode = Callable[[int, Floats], None]

BLOCK_VALUES = 2**18  # Few enough for their bytes to stay in the processor's cache.
# Each storage's bits a sample, and how many samples fill how many bytes.
STORAGES = {
    **{"8": (8, 1, 1), "80": (8, 1, 1), "16": (16, 1, 2), "61": (16, 1, 2), "160": (16, 1, 2)},
    **{"24": (24, 1, 3), "32": (32, 1, 4), "212": (12, 2, 3), "310": (10, 3, 4), "311": (10, 3, 4)},
}
_BY_TABLE = ("16", "61", "160", "212")
_WORTH_A_TABLE = 2**11


class Scale(NamedTuple):
    """From counts to a physical unit. The count ``invalid`` stands for a missing sample."""

    offset: float = 0.0
    times: float = 1.0
    over: float = 1.0
    invalid: int | None = None

    def __call__(self, counts: NDArray[Any]) -> Floats:
        with np.errstate(all="ignore"):
            values = (counts + float(self.offset)) * self.times / self.over
        if self.invalid is not None:
            values[counts == self.invalid] = np.nan
        return values


class Frames:
    """Frames of ``width`` samples, from byte ``offset`` of a file. It has ``held`` whole ones.

    ``read`` is `peek`, by default with a memory of the last block, which the channels share.
    """

    def __init__(
        self,
        path: Path,
        offset: int,
        storage: str,
        width: int,
        read: Callable[[Path, int, int], bytes] | None = None,
    ) -> None:
        self.path, self.offset, self.storage, self.width = path, offset, storage, width
        self._read = read or lru_cache(1)(peek)
        _, self._group, self._group_bytes = STORAGES[storage]
        size = max(0, path.stat().st_size - offset)
        self.held = size * self._group // self._group_bytes // width
        self.block = max(1, BLOCK_VALUES // width)

    def size_of(self, n_samples: int) -> int:
        """How many bytes so many samples take."""
        return -(-n_samples * self._group_bytes // self._group)

    def channel(self, column: int, per_frame: int, scale: Scale) -> Decode:
        """What fills an array with a channel's samples, given the number of the first."""

        def decode(start: int, out: Floats) -> None:
            frame, skip = divmod(start, per_frame)
            n_frames = -(-(skip + len(out)) // per_frame)
            group, first = divmod(frame * self.width, self._group)
            size = self.size_of(first + n_frames * self.width)
            whole = size + -size % self._group_bytes
            data = self._read(self.path, whole, self.offset + group * self._group_bytes)
            if len(data) < size:
                raise ValueError(f"{self.path} was truncated while it was being read.")
            if self.storage in _BY_TABLE:
                direct = len(out) >= _WORTH_A_TABLE
                table = _table(self.storage, scale if direct else Scale())
                look_up(data, first + column, self.width, per_frame, skip, table, out)
                if not direct:
                    out[:] = scale(out)
            else:
                counts = _counts(self.storage, data.ljust(whole, b"\0"))
                counts = counts[first : first + n_frames * self.width]
                own = counts.reshape(n_frames, -1)[:, column : column + per_frame]
                out[:] = scale(own.ravel()[skip : skip + len(out)])

        return decode


@lru_cache(32)
def _table(storage: str, scale: Scale) -> Floats:
    """The value of every code."""
    if storage == "212":
        return scale(_signed(np.arange(4096), 12))
    return scale(_counts(storage, np.arange(65536, dtype="<u2").tobytes()))


def _counts(storage: str, data: bytes) -> NDArray[Any]:
    if plain := {"8": "i1", "16": "<i2", "61": ">i2", "32": "<i4"}.get(storage):
        return np.frombuffer(data, plain)
    if storage in ("80", "160"):
        bits = STORAGES[storage][0]
        return np.frombuffer(data, f"<u{bits // 8}").astype(np.int32) - 2 ** (bits - 1)
    if storage == "24":
        return np.ndarray(len(data) // 3, "<i4", b"\0" + data, strides=(3,)) >> 8
    words = np.frombuffer(data, "<i4")
    fields = [words, words >> 10, words >> 20]
    if storage == "310":
        fields = [words >> 1, words >> 17, (words >> 11 & 31) | (words >> 27 << 5)]
    return _signed(np.column_stack(fields).ravel(), 10)


def _signed(codes: NDArray[Any], bits: int) -> NDArray[Any]:
    half = 2 ** (bits - 1)
    return (codes & (2 * half - 1) ^ half) - half
