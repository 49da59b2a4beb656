"""The table of readers. Adding a format takes one module here, and one line in `READERS`."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from qrskit.io._channels import Request, says_ecg
from qrskit.io._formats import (
    bids,
    biopac,
    dicom,
    edf,
    eeg,
    ishne,
    kardia,
    matlab,
    npy,
    parquet,
    table,
    watches,
    wav,
    wfdb,
    workbook,
    xdf,
)
from qrskit.io._formats.table.lines import not_read
from qrskit.io._lead import Lead, peek
from qrskit.io._text import open_text


class Reader(NamedTuple):
    """What opens a format, how its files' names end, and a pattern for their first bytes."""

    open: Callable[[Path, Request], list[Lead]]
    suffixes: tuple[str, ...]
    magic: bytes = b"(?!)"


def _refuse(what: str, path: Path, request: Request) -> list[Lead]:
    raise not_read(path, what)


def _open_text(path: Path, request: Request) -> list[Lead]:
    with open_text(path) as stream:
        if clips := watches.read_clips(path, stream):
            return watches.clip_leads(request, clips)
        stream.seek(0)
        return table.text_leads(request, stream)


TEXT = (".csv", ".tsv", ".txt")
_GZIPPED = tuple(f"{suffix}.gz" for suffix in TEXT)
READERS = (
    Reader(wfdb.open_wfdb, (".hea",)),
    Reader(npy.open_npy, (".npy",), rb"\x93NUMPY"),
    # A table of aligned columns can start as EDF does, but soon has a line break.
    Reader(edf.open_edf, (".edf", ".bdf", ".rec"), rb"0 {7}[^\r\n]*\Z|\xffBIOSEMI"),
    Reader(ishne.open_ishne, (), rb"ISHNE1\.0"),  # Its extension, .ecg, is used for much else.
    Reader(kardia.open_kardia, (".atc",), kardia.SIGNATURE),
    Reader(wav.open_wav, (), rb"(?s)RIFF.{4}WAVE"),  # Most .wav files are no ECG.
    Reader(biopac.open_biopac, (".acq",)),
    Reader(eeg.open_brainvision, (".vhdr",)),
    Reader(eeg.open_fif, (".fif", ".fif.gz")),
    Reader(eeg.open_eeglab, (".set",)),
    Reader(matlab.open_matlab, (".mat",), rb"MATLAB \d\.\d MAT-file"),
    Reader(xdf.open_xdf, (".xdf", ".xdfz", ".xdf.gz"), rb"XDF:[\x01\x04\x08]"),
    Reader(dicom.open_dicom, (".dcm", ".dicom"), rb"(?s).{128}DICM\x02\x00"),
    Reader(parquet.open_parquet, (".parquet", ".pq"), rb"PAR1\x15"),
    Reader(workbook.open_workbook, workbook.SUFFIXES),
    Reader(bids.open_bids, ("_physio.tsv.gz",)),
    Reader(partial(_refuse, "an SCP-ECG file"), (".scp",), rb"(?s).{16}SCPECG"),
    Reader(_open_text, TEXT + _GZIPPED),
)
SUFFIXES = tuple(suffix for reader in READERS for suffix in reader.suffixes)
BINARY = tuple(suffix for suffix in SUFFIXES if suffix not in TEXT)


def suffix_of(file: Path) -> str:
    """The end of a file's name that says what it is, in lower case."""
    name = file.name.lower()
    return next(filter(name.endswith, SUFFIXES), file.suffix.lower())


def known_by_content(file: Path) -> bool:
    """Whether a file has an extension that says little, and starts as a recording does."""
    suffix = file.suffix.lower()
    if suffix == ".json":
        return bool(re.search(watches.JSON_SIGNS, peek(file, 2**16)))
    if suffix not in ("", ".ecg", ".ish", ".ishne") and not (
        suffix == ".wav" and says_ecg(file.stem)
    ):
        return False
    return any(re.match(reader.magic, peek(file, 256)) for reader in READERS)


def reader_of(file: Path) -> Reader:
    """The first reader that knows a file's extension or its first bytes; else that of tables."""
    if not (start := peek(file, 256)):
        raise ValueError(f"{file} is empty.")
    # Loggers call their text .rec too.
    suffix = suffix_of(file).removesuffix(".rec")
    known = (r for r in READERS if suffix in r.suffixes or re.match(r.magic, start))
    return next(known, READERS[-1])
