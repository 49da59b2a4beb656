"""WAV files, in which Hexoskin's shirts export each signal, through soundfile."""

from functools import partial
from pathlib import Path

from qrskit.io._channels import Request
from qrskit.io._lead import BLOCK_VALUES, Floats, Lead, blaming

_FAULT = "is truncated, or is not a WAV file"


def open_wav(path: Path, request: Request) -> list[Lead]:
    """Leads of a WAV file: in counts if it has 16 bits, and else as fractions of the range."""
    import soundfile

    with blaming(path, _FAULT):
        info = soundfile.info(path)
    # The file's name is all that says what the signal is.
    labels = {0: path.stem} if info.channels == 1 else dict.fromkeys(range(info.channels), "")
    dtype = "int16" if info.subtype == "PCM_16" else "float64"

    def fill(channel: int, _: int, start: int, out: Floats) -> None:
        with blaming(path, _FAULT):
            out[:] = soundfile.read(path, len(out), start, dtype=dtype, always_2d=True)[0][
                :, channel
            ]

    fs, block = info.samplerate, BLOCK_VALUES // info.channels
    return [
        Lead(path, labels[i] or str(i), fs, partial(fill, i), [info.frames], block=block)
        for i in request.pick(labels)
    ]
