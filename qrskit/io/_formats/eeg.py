"""BrainVision, FIF and EEGLAB files, through MNE."""

import re
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._formats.matlab import check_matlab
from qrskit.io._lead import BLOCK_VALUES, Floats, Lead, blaming, peek
from qrskit.io._packed import GZIP, check_gzip

_MAX_CHANNELS = 4096
_MAX_HEADER_BYTES = 2**22
_BREAK = re.compile(r"New Segment|(?:EDGE )?boundary$")
_BLANKED = 0.125  # Seconds: just too long to be bridged as a dropout.


def open_brainvision(path: Path, request: Request) -> list[Lead]:
    """Leads of the recording whose header is ``path``."""
    header = peek(path, _MAX_HEADER_BYTES + 1)
    counts = re.findall(rb"(?i)NumberOfChannels *= *(\d+)", header)
    if len(header) > _MAX_HEADER_BYTES or any(float(n) > _MAX_CHANNELS for n in counts):
        raise ValueError(
            f"{path} is past the limit of {_MAX_CHANNELS:,} channels, or of "
            f"{_MAX_HEADER_BYTES:,} bytes of header."
        )
    return _open(path, request, "read_raw_brainvision", "a BrainVision recording")


def open_fif(path: Path, request: Request) -> list[Lead]:
    """Leads of a FIF file of continuous data."""
    if peek(path, 2) == GZIP:
        check_gzip(path)
    return _open(path, request, "read_raw_fif", "a continuous FIF recording")


def open_eeglab(path: Path, request: Request) -> list[Lead]:
    """Leads of an EEGLAB data set of continuous data."""
    check_matlab(path)
    return _open(path, request, "read_raw_eeglab", "a continuous EEGLAB recording")


def _open(path: Path, request: Request, function: str, what: str) -> list[Lead]:
    """The leads in volts, sample for sample as MNE counts them."""
    mne, fault = library("mne", path, what), f"is corrupt, or is not {what}"
    with blaming(path, fault):
        raw = getattr(mne.io, function)(path, preload=False, verbose="error")
    labels, fs, n = dict(enumerate(raw.ch_names)), raw.info["sfreq"], int(raw.n_times)
    typed = [index for index, kind in enumerate(raw.get_channel_types()) if kind == "ecg"]
    picked = request.pick(labels, ecgs=typed)
    # No interval may span a pause in the recording, nor may the samples after it move.
    marks = zip(raw.annotations.onset - raw.first_time, raw.annotations.description, strict=True)
    breaks = np.unique([round(onset * fs) for onset, text in marks if _BREAK.match(text)])
    stops = np.r_[breaks[(breaks > 0) & (breaks < n)], n]
    starts = np.minimum(np.r_[0, stops[:-1] + np.ceil(_BLANKED * fs)], stops)

    @lru_cache(1)
    def block(start: int, stop: int) -> Any:
        with blaming(path, fault):
            return raw.get_data(picked, start, stop, verbose="error")

    def fill(row: int, run: int, start: int, out: Floats) -> None:
        start += int(starts[run])
        out[:] = block(start, start + len(out))[row]

    size = BLOCK_VALUES // len(labels)
    return [
        Lead(path, labels[index], fs, partial(fill, row), stops - starts, starts, block=size)
        for row, index in enumerate(picked)
    ]
