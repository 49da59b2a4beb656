"""Read and write beats, in whichever format a path calls for."""

import reprlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, TextIO

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.checks import HERTZ, OneOf
from qrskit._core.normal import heartbeat_intervals
from qrskit.io._atomic import check_writable, write_atomically
from qrskit.io._beats.annotations import are_reviewed, format_annotations, read_annotations
from qrskit.io._beats.table import encode_table, format_table
from qrskit.io._beats.table_reader import is_reviewed, read_table
from qrskit.io._formats import BINARY, TEXT
from qrskit.io._lead import StrPath, as_path, log, peek
from qrskit.io._protect import REVIEW_MARK, holds_reviewed_intervals, refuse_recording

_FORMATS = OneOf(None, "csv", "rr", "nn", "kubios", "wfdb")
_BY_SUFFIX = {".csv": "csv", ".rr": "rr", ".txt": "rr", ".ibi": "rr", ".nn": "nn"}
# Any other extension names a WFDB annotator.
_NO_ANNOTATORS = (
    *("", *BINARY, ".dat", ".npz", ".tsv", ".json", ".xls", ".html", ".htm"),
    *(".pkl", ".h5", ".gz", ".zip", ".png", ".pdf", ".xml"),
)


def read_beats(path: StrPath, *, fs: float | None = None) -> Beats:
    """Read beats from a CSV file or from WFDB annotations.

    Parameters
    ----------
    path : str or path-like
        A table, such as ``beats.csv``, with a ``position``, ``sample`` or ``time`` (seconds)
        column; or an annotation file, such as ``100.atr``.
    fs : float, optional
        The sampling rate in hertz. It is needed where neither the file nor the record's header
        gives one, and overrides that of a table or a header. Annotations that state their own time
        resolution keep their times, and are counted at ``fs``.

    Returns
    -------
    Beats
        Of WFDB annotations, those that are beats, with their ``symbol``, and the ``episodes`` that
        the others mark. Ventricular flutter is also ``excluded``, as scoring leaves it out.

    Raises
    ------
    ValueError
        If the file is corrupt, or the rate is unknown.
    OSError
        If it cannot be opened.
    """
    if fs is not None:
        HERTZ.check("fs", fs)
    file = as_path(path)
    if not file.is_file():
        raise FileNotFoundError(
            f"There is no file of beats {file}; name it in full, as in 100.atr or beats.csv."
        )
    suffix = file.suffix.lower()
    if suffix in TEXT:
        return read_table(file, fs)
    # An annotator may be called nn too.
    if suffix in (*_BY_SUFFIX, *_NO_ANNOTATORS) and not (suffix == ".nn" and 0 in peek(file, 4096)):
        raise ValueError(
            f"Beats cannot be read from {file}; name a .csv file, or WFDB annotations such as "
            f"{file.stem}.atr. Intervals are read by qrskit.read_intervals."
        )
    return read_annotations(file, fs)


def write_beats(
    beats: Beats,
    path: StrPath | TextIO,
    *,
    format: Literal["csv", "rr", "nn", "kubios", "wfdb"] | None = None,
) -> None:
    """Write beats as CSV, as RR or NN intervals, or as WFDB annotations.

    The file is written whole or not at all. An earlier output is replaced; a recording or a
    reference annotation never is.

    Parameters
    ----------
    beats : Beats
        What to write.
    path : str, path-like or text stream
        Where to write. A stream, such as ``sys.stdout``, takes CSV or intervals.
    format : {"csv", "rr", "nn", "kubios", "wfdb"}, optional
        By default, what the extension says.

        - ``"csv"`` (``.csv``): one row a beat. `read_beats` restores everything exactly.
        - ``"rr"`` (``.rr``, ``.txt``, ``.ibi``): intervals in milliseconds, one a line, without
          those that span unusable signal or a rejected beat.
        - ``"nn"`` (``.nn``): the same for `Beats.nn`, the intervals between normal beats.
        - ``"kubios"``: as ``"rr"``, but in seconds, and each after the time at which it ends, so
          that those left out take no time away.
        - ``"wfdb"`` (an annotator, such as ``.qrs``): whole samples, symbols, the rate,
          episodes, and which beats were edited.

    Raises
    ------
    FileExistsError
        If ``path`` holds a recording or reference beats.

    Examples
    --------
    >>> import sys
    >>> write_beats(Beats([100, 300.5, 510], fs=250), sys.stdout, format="rr")
    802.000
    838.000
    """
    if not isinstance(beats, Beats):
        raise TypeError(
            f"beats must be a Beats, got {reprlib.repr(beats)}. Wrap sample indices as "
            "Beats(indices, fs)."
        )
    _FORMATS.check("format", format)
    if hasattr(path, "write"):
        if format == "wfdb":
            raise ValueError("WFDB annotations are binary; name a file for them, such as 100.qrs.")
        for piece in format_table(beats) if format in (None, "csv") else _intervals(beats, format):
            path.write(piece)
        return
    kind = check_output(path, format)
    if kind == "wfdb":
        write_atomically(as_path(path), format_annotations(beats))
    else:
        pieces = encode_table(beats) if kind == "csv" else map(str.encode, _intervals(beats, kind))
        write_atomically(as_path(path), pieces)


def check_output(path: StrPath, format: str | None = None) -> str:
    """The format that `write_beats` would use, if it would write to ``path`` at all."""
    file = as_path(path)
    check_writable(file)
    refuse_recording(file)
    return format or _format_of(file)


def holds_corrections(path: StrPath) -> bool:
    """Whether ``path`` is a file of beats, by any name, that a person has reviewed.

    Deleting a beat marks no other as edited, so any review counts.
    """
    file = as_path(path)
    if not file.is_file():
        return False
    for is_corrected in (holds_reviewed_intervals, is_reviewed, are_reviewed):
        with suppress(ValueError):  # It is in another format.
            if is_corrected(file):
                return True
    return False


def _format_of(file: Path) -> str:
    if file.suffix.lower() in _NO_ANNOTATORS:
        raise ValueError(
            f"Cannot tell what to write to {file}; end its name in .csv, in .rr or .nn for "
            "intervals, or in a WFDB annotator such as .qrs."
        )
    return _BY_SUFFIX.get(file.suffix.lower(), "wfdb")


def _intervals(beats: Beats, kind: str) -> Iterator[str]:
    if kind != "nn":
        intervals = heartbeat_intervals(beats)[1:]
        why = "span unusable signal, or a beat that was rejected or not selected"
    elif "symbol" in beats.columns:
        intervals, why = beats.nn[1:], "are not from one normal beat to the next"
    else:
        raise ValueError(
            "NN intervals need each beat's symbol, which BeatClassifier adds, as in the default "
            'pipeline. Add it, or write "rr".'
        )
    is_kept = ~np.isnan(intervals)
    if not is_kept.all():
        log.info("Left out %d intervals that %s.", np.count_nonzero(~is_kept), why)
    kept = intervals[is_kept].tolist()
    mark = REVIEW_MARK if "edited" in beats.columns else ""
    if kind == "kubios":
        ends = beats.time[1:][is_kept].tolist()
        rows = zip(ends, kept, strict=True)
        return (f"{end:.6f}{mark}\t{interval:.6f}{mark}\n" for end, interval in rows)
    return (f"{1000 * interval:.3f}{mark}\n" for interval in kept)
