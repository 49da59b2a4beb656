"""Open a text file in whichever encoding it has."""

import codecs
import gzip
from pathlib import Path
from typing import Any, TextIO

from qrskit.io._lead import peek
from qrskit.io._packed import GZIP, check_gzip

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or end a workbook's name in .xlsx",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save the table as .xlsx or CSV",
    **dict.fromkeys([GZIP, b"\xfd7zXZ", b"(\xb5/\xfd", b"BZh91AY"], "compressed; unpack it first"),
    **dict.fromkeys([b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5"], "a pickle, which could run code"),
    b"\x89HDF": "an HDF5 file; save the signal as CSV or .npy",
    b"%PDF": "a PDF document; export the samples from the device instead",
}
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
# The code pages in which "ECG" is not ASCII, by how they spell it.
_CODE_PAGES = {"cp1251": "ЭКГ", "cp932": "心電", "gbk": "心电"}


def open_text(path: Path, *, newline: str | None = None) -> TextIO:
    """The file as text, gzipped or not. In a wrong code page, only labels can suffer."""
    start = peek(path, 2**16)
    if packed := start.startswith(GZIP):
        check_gzip(path)
        with gzip.open(path) as stream:
            start = stream.read(2**16)
    options: dict[str, Any] = {"encoding": _encoding(path, start), "errors": "replace"}
    return (gzip.open if packed else open)(path, "rt", newline=newline, **options)


def is_our_table(start: bytes) -> bool:
    """Whether a file that starts like this is a table of beats that qrskit wrote."""
    return b"qrskit_v" in start.partition(b"\n")[0]


def _encoding(path: Path, start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for magic, what in _OTHER_FILES.items():
        if start.startswith(magic):
            raise ValueError(f"{path} is {what}.")
    for encoding, low, high in [("utf-16-le", 0, 1), ("utf-16-be", 1, 0)]:
        if start[high::2].count(0) > 0.4 * len(start) and _is_text(start[low::2]):
            return encoding
    if not _is_text(start.rstrip(b"\0")):
        needs = f" (a WFDB record needs {path.stem}.hea, which must name this file)"
        header = needs if path.suffix == ".dat" else ""
        raise ValueError(f"{path} is corrupt, or is binary in a format that is not read{header}.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        spelled = (page for page, ecg in _CODE_PAGES.items() if ecg.encode(page) in start)
        return next(spelled, "cp1252")
    return "utf-8"


def _is_text(data: bytes) -> bool:
    return len(data.translate(None, _CONTROLS)) >= 0.97 * len(data)
