"""WFDB's compressed signal files, which soundfile decodes."""

from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit.io._formats.frames import Decode, Scale
from qrskit.io._lead import BLOCK_VALUES, Floats, blaming
from qrskit.io._packed import check_unpacked

BITS = {"508": 8, "516": 16, "524": 24}
_SHIFTS = {"PCM_S8": 24, "PCM_16": 16, "PCM_24": 8}
_FAULT = "is truncated or corrupt"


class Flac:
    """The counterpart of `Frames` for a FLAC stream. ``read`` is `read_flac`, or remembers it."""

    def __init__(
        self, path: Path, offset: int, counts: list[int], read: Callable[[Path, int, int], Any]
    ) -> None:
        import soundfile

        self.path, self._offset, self._read = path, offset, read
        with blaming(path, _FAULT):
            info = soundfile.info(path)
        if (info.format, info.channels, len(set(counts))) != ("FLAC", len(counts), 1):
            raise ValueError(f"{path} is not the FLAC stream that its header describes.")
        # Only the last sample proves the length that a stream claims.
        n = min(info.frames, 2**40)
        if self._lacks(n - 1):
            n = bisect_left(range(n), True, key=self._lacks)
        check_unpacked(path, 2 * n * len(counts))
        self.held = max(0, n - offset) // counts[0]
        self.block = max(1, BLOCK_VALUES // sum(counts))

    def channel(self, column: int, per_frame: int, scale: Scale) -> Decode:
        """As in `Frames`."""

        def decode(start: int, out: Floats) -> None:
            counts = self._read(self.path, len(out), self._offset + start)
            out[:] = scale(counts[:, column // per_frame])

        return decode

    def _lacks(self, sample: int) -> bool:
        try:
            read_flac(self.path, 1, sample)
        except ValueError:
            return True
        return False


def read_flac(path: Path, count: int, at: int) -> NDArray[np.int32]:
    """So many samples of every channel, from sample ``at``."""
    import soundfile

    with blaming(path, _FAULT), soundfile.SoundFile(path) as stream:
        stream.seek(at)
        counts = stream.read(count, "int32", always_2d=True) >> _SHIFTS[stream.subtype]
    if len(counts) < count:
        raise ValueError(f"{path} {_FAULT}.")
    return counts
