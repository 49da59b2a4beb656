"""Find out what kind of recording a path is, and open it."""

import glob
import math
import os
import re
import reprlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from qrskit._core.checks import HERTZ
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit.io._bids import with_sidecars
from qrskit.io._channels import Channel, Request
from qrskit.io._formats import READERS, SUFFIXES, TEXT, known_by_content, reader_of, suffix_of
from qrskit.io._formats.eeg import raw_leads
from qrskit.io._formats.wfdb import named_files
from qrskit.io._intervals import unless_intervals
from qrskit.io._lead import (
    PASS_FS,
    Floats,
    Lead,
    OpenLeads,
    StrPath,
    as_path,
    log,
    peek,
    settle_rate,
)
from qrskit.io._protect import is_our_output

if TYPE_CHECKING:
    from mne.io import BaseRaw  # type: ignore[import-untyped]

Source: TypeAlias = "StrPath | BaseRaw"
Channels = Channel | Iterable[str | int]

_PAPERWORK = re.compile(
    r"readme|licen[sc]e|notes|records|annotators|sha256sums|participants"
    r"|sub-.*_(?:events|physioevents|stim|channels|electrodes|scans|sessions)(?:\.tsv)?",
    re.IGNORECASE,
)
# The extension of a file of samples or markers, and that of the header that goes with it.
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_PART = re.compile(rb"^(?:Data|Marker)File=(.+)", re.MULTILINE)


def read(path: Source, *, channel: str | int | None = None, fs: float | None = None) -> Recording:
    """Read one lead of a recording.

    The formats are WFDB, EDF, BDF, ISHNE, text tables (also gzipped, and BIDS), NumPy, MATLAB, WAV
    and the exports of Kardia and of watches; and, with the extra ``formats``, BIOPAC, BrainVision,
    FIF, EEGLAB, XDF, DICOM, Excel, Parquet and MATLAB 7.3.

    Parameters
    ----------
    path : str, path-like or mne.io.Raw
        The file, or what MNE has opened. A WFDB record may be named by its header, by its signal
        file, or with no extension.
    channel : str or int, optional
        A label, in any case, or an index from 0; in a table, every column counts. By default,
        the first channel that is labelled as an ECG, or else the only signal.
    fs : float, optional
        The sampling rate in hertz. It is needed where the file gives none, and overrides one
        that it gives.

    Returns
    -------
    Recording
        The lead at its own rate and in the file's unit, with NaN for missing samples and gaps.
        It has the file's ``start_time`` and ``events``, if there are any.

    Raises
    ------
    ValueError
        If the file is corrupt, or leaves the channel or the rate in doubt.
    OSError
        If it cannot be opened.

    Notes
    -----
    The channel and the rate that were taken are logged to the ``"qrskit"`` logger at INFO.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "strap.csv")
    ...     _ = path.write_text("time [ms];ECG\\n0;0,1\\n4;0,9\\n8;0,2\\n12;0,1\\n")
    ...     read(path)
    Recording('strap', 0.016 s, fs=250)
    """
    lead = open_lead(path, channel, fs)
    return Recording(_whole(lead, 1), lead.fs, **_described(lead))


def read_leads(path: Source, *, channels: Channels = None, fs: float | None = None) -> Leads:
    """Read several leads of a recording, in any format that `read` knows.

    Parameters
    ----------
    path : str, path-like or mne.io.Raw
        As in `read`.
    channels : sequence of str or int, optional
        Labels or indices, as in `read`. By default, or with ``"all"``, every channel that is
        labelled as an ECG; or, if the channels have no names but numbers, all of them.
    fs : float, optional
        As in `read`. It is the rate of the fastest lead.

    Returns
    -------
    Leads
        On the clock of the fastest lead, to which any others are interpolated.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "holter.csv")
    ...     _ = path.write_text("II,Resp,V5\\n1,7,2\\n9,7,8\\n2,7,1\\n")
    ...     read_leads(path, fs=250).names
    ('II', 'V5')
    """
    leads = open_leads(path, channels, fs)
    signal = _whole(leads, len(leads.labels))
    return Leads(signal, leads.fs, names=leads.labels, **_described(leads))


def is_raw(source: object) -> bool:
    """Whether something is an MNE ``Raw``, which it cannot be unless MNE has been imported."""
    base = sys.modules.get("mne.io.base")
    return base is not None and isinstance(source, base.BaseRaw)


def open_lead(path: Source, channel: Channel = None, fs: float | None = None) -> Lead:
    """The lead that `read` would read, loaded only if its format cannot be read in stretches."""
    return _open(path, [] if channel is None else [channel], fs, every=False)[0]


def open_leads(path: Source, channels: Channels = None, fs: float | None = None) -> OpenLeads:
    """The leads that `read_leads` would read, to be read a stretch at a time."""
    if isinstance(channels, str) or not isinstance(channels, Iterable):
        wanted = [] if channels is None else [channels]
    elif not (wanted := list(channels)):
        raise ValueError("channels must name at least one channel; for every ECG, leave it out.")
    return OpenLeads(_open(path, [] if wanted == ["all"] else wanted, fs, every=True))


def _open(path: Any, channels: list[str | int], fs: float | None, *, every: bool) -> list[Lead]:
    if fs is not None:
        HERTZ.check("fs", fs)
    for channel in channels:
        if isinstance(channel, bool) or not isinstance(channel, str | int | np.integer):
            raise TypeError(f"channel must be a label or an index, got {reprlib.repr(channel)}.")
    if is_raw(path):
        file = Path(next(iter(path.filenames), None) or "Raw")
        request = Request(file, channels, every, fs)
        leads = raw_leads(path, request)
    else:
        file = _locate(as_path(path))
        request = Request(file, channels, every, fs)
        leads = unless_intervals(request, reader_of(file).open)
        for lead in leads:
            lead.timeline = with_sidecars(file, lead)
    stated = max(lead.fs for lead in leads)
    rate = float(settle_rate(file, stated, fs))
    for lead in leads:
        lead.fs = rate if lead.fs == stated else lead.fs * (rate / stated)
        if not 0 < lead.fs < math.inf:
            raise ValueError(f"{file} states a sampling rate of {lead.fs:g} Hz; {PASS_FS}.")
        lead.other_ecgs, lead.stretch = request.passed_over, stated / rate or 1.0
    labels, missing = ", ".join(repr(lead.label) for lead in leads), leads[0].n_missing
    log.info(
        "%s: %s %s at %.7g Hz (%s)%s",
        *(file.name, "channels" if len(leads) > 1 else "channel", labels, rate),
        "as given" if fs else f"from {leads[0].rate_source}",
        f", with {missing / leads[0].fs:.6g} s of gaps" if missing else "",
    )
    return leads


def _described(source: Lead | OpenLeads) -> dict[str, Any]:
    return {"name": source.name, "start_time": source.start_time, "events": source.event_columns}


def _whole(source: Lead | OpenLeads, n_leads: int) -> Floats:
    if (size := 8 * source.n_samples * n_leads) > _memory_bytes():
        raise ValueError(
            f"{source.path} needs {size / 1e9:.1f} GB, more than this machine's memory; "
            "qrskit.detect_file takes it block by block."
        )
    signal = source.read(0, source.n_samples)
    signal.flags.writeable = False  # What nobody can change need not be copied.
    return signal


def find_recordings(folder: StrPath) -> list[Path]:
    """List the recordings directly in a folder.

    Parameters
    ----------
    folder : str or path-like
        Where to look. Its subfolders are not searched.

    Returns
    -------
    list of Path
        Sorted by name, and ready to be a pipeline's ``X``. A WFDB record appears once, as its
        header. Hidden files, the likes of README.txt, and what `write_beats` wrote are left out.
    """
    files = sorted(
        p for p in as_path(folder).iterdir() if p.is_file() and not p.name.startswith((".", "~$"))
    )
    parts: set[Path] = set()
    for header in (file for file in files if file.suffix == ".hea"):
        # A header that cannot be read stays in the list, to be reported when it is opened.
        with suppress(OSError, ValueError):
            parts.update(named_files(header))
        # A database describes its subjects in a table of its own name.
        parts.add(header.with_name(f"{header.absolute().parent.name}.csv"))
    # MNE continues a long recording in name-1.fif, name-2.fif and so on.
    for file in (file for file in files if file.suffix == ".fif"):
        parts.update(file.parent.glob(f"{glob.escape(file.stem)}-[1-9]*.fif"))
    return [file for file in files if file not in parts and _is_recording(file)]


def _is_recording(file: Path) -> bool:
    suffix = suffix_of(file)
    if _PAPERWORK.fullmatch(file.stem) and suffix in (*TEXT, ".tsv.gz", ".xlsx"):
        return False
    with suppress(OSError):
        if suffix not in SUFFIXES:
            return known_by_content(file)
        return suffix not in TEXT or not is_our_output(file)
    return suffix in SUFFIXES


def _locate(path: Path) -> Path:
    """The file to open: for any name of a WFDB record, its header."""
    if not path.is_file():
        header = Path(f"{path}.hea")
        if header.is_file():
            return header
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder; name a recording in it.")
        if path.exists():
            raise ValueError(f"{path} is a pipe or a device; save the recording to a file first.")
        raise FileNotFoundError(f"There is no file or WFDB record {path}.")
    if path.suffix.lower() != ".mat" and (suffix_of(path) in SUFFIXES or known_by_content(path)):
        return path
    if suffix := _HEADERS.get(path.suffix.lower()):
        header = path.with_suffix(suffix)
        if header.is_file() and not _names_another(header, path):
            return header
    headers = [path.with_suffix(".hea")]
    if headers[0].is_file() and _only_describes(path):
        return headers[0]
    # The signal files of one record may have names of their own, such as record_ecg.dat.
    if path.suffix.lower() in (".dat", ".mat"):
        headers += sorted(path.parent.glob("*.hea"))
    for header in headers:
        with suppress(OSError, ValueError):
            if any(file.is_file() and file.samefile(path) for file in named_files(header)):
                return header
    return path


def _only_describes(file: Path) -> bool:
    """Whether a file beside a WFDB header holds no signal, so that it can only mean the record."""
    if file.suffix.lower() in (".dat", ".mat") or reader_of(file) is not READERS[-1]:
        return False
    # Annotations are binary, and end with a zero word.
    ending = peek(file, 2, max(0, file.stat().st_size - 2))
    is_annotations = ending == b"\0\0" and min(peek(file, 256)) < ord("\t")
    return is_annotations or file.suffix in (".xws", ".hea-")


def _names_another(header: Path, part: Path) -> bool:
    """Whether a BrainVision header takes what ``part`` holds from another file that exists."""
    named = (
        header.parent / os.fsdecode(name.strip()) for name in _PART.findall(peek(header, 2**16))
    )
    return any(
        file.suffix == part.suffix and file.is_file() and not file.samefile(part) for file in named
    )


def _memory_bytes() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return float("inf")
