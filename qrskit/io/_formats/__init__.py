"""The table of readers. Adding a format takes one module here, and one line in `READERS`."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from qrskit.io._channels import Channel
from qrskit.io._formats import edf, npy, table, wfdb
from qrskit.io._lead import Lead, peek


class Reader(NamedTuple):
    """What opens a format, the extensions of its files, and a pattern for their first bytes."""

    open: Callable[[Path, Channel, float | None], Lead]
    suffixes: tuple[str, ...]
    magic: bytes = b"(?!)"


READERS = (
    Reader(wfdb.open_wfdb, (".hea",)),
    Reader(npy.open_npy, (".npy",), rb"\x93NUMPY"),
    # A table of aligned columns can start as EDF does, but soon has a line break.
    Reader(edf.open_edf, (".edf", ".bdf", ".rec"), rb"0 {7}[^\r\n]*\Z|\xffBIOSEMI"),
    Reader(table.open_table, (".csv", ".tsv", ".txt")),
)
TEXT = READERS[-1].suffixes
BINARY = tuple(suffix for reader in READERS[:-1] for suffix in reader.suffixes)


def reader_of(file: Path) -> Reader:
    """The first reader that knows a file's extension or its first bytes; else that of tables."""
    if not (start := peek(file, 256)):
        raise ValueError(f"{file} is empty.")
    # Loggers call their text .rec too.
    suffix = file.suffix.lower().removesuffix(".rec")
    return next(
        (r for r in READERS if suffix in r.suffixes or re.match(r.magic, start)), READERS[-1]
    )
