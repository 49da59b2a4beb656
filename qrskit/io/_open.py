"""Find out what kind of recording a path is, and open it."""

import os
import reprlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from qrskit._core.checks import HERTZ
from qrskit._core.recording import Recording
from qrskit.io._channels import Channel
from qrskit.io._formats import BINARY, TEXT, reader_of
from qrskit.io._formats.wfdb import named_files
from qrskit.io._lead import Lead, StrPath, as_path, log
from qrskit.io._protect import is_our_output

_PAPERWORK = ("readme", "license", "licence", "notes", "records", "annotators", "sha256sums")


def read(path: StrPath, *, channel: str | int | None = None, fs: float | None = None) -> Recording:
    """Read one lead of a WFDB record, an EDF or BDF file, a text table or a .npy file.

    Parameters
    ----------
    path : str or path-like
        The file. A WFDB record may be named by its header, by its signal file, or with no
        extension.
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
    if 8 * lead.n_samples > _memory_bytes():
        raise ValueError(
            f"{path} needs {8 * lead.n_samples / 1e9:.1f} GB, more than this machine's memory; "
            "qrskit.detect_file takes it block by block."
        )
    signal = lead.read(0, lead.n_samples)
    signal.flags.writeable = False  # What nobody can change need not be copied.
    return Recording(signal, lead.fs, name=lead.name)


def open_lead(path: StrPath, channel: Channel = None, fs: float | None = None) -> Lead:
    """The lead that `read` would read. Only a text table is loaded at this point."""
    if fs is not None:
        HERTZ.check("fs", fs)
    if isinstance(channel, bool) or not isinstance(channel, str | int | np.integer | None):
        raise TypeError(f"channel must be a label or an index, got {reprlib.repr(channel)}.")
    file = _locate(as_path(path))
    lead = reader_of(file).open(file, channel, fs)
    source = "as given" if fs else f"from {lead.rate_source}"
    gaps = f", with {lead.n_missing / lead.fs:.6g} s of gaps" if lead.n_missing else ""
    log.info("%s: channel %r at %.7g Hz (%s)%s", file.name, lead.label, lead.fs, source, gaps)
    return lead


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
    files = sorted(p for p in as_path(folder).iterdir() if p.is_file() and p.name[0] != ".")
    parts: set[Path] = set()
    for header in (file for file in files if file.suffix == ".hea"):
        # A header that cannot be read stays in the list, to be reported when it is opened.
        with suppress(OSError, ValueError):
            parts.update(named_files(header))
        # A database describes its subjects in a table of its own name.
        parts.add(header.with_name(f"{header.absolute().parent.name}.csv"))
    return [file for file in files if file not in parts and _is_recording(file)]


def _is_recording(file: Path) -> bool:
    if file.suffix.lower() not in TEXT:
        return file.suffix.lower() in BINARY
    with suppress(OSError):
        return file.stem.lower() not in _PAPERWORK and not is_our_output(file)
    return True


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
    if path.suffix.lower() in BINARY + TEXT:
        return path
    header = path.with_suffix(".hea")
    if header.is_file():
        return header
    # The signal files of one record may have names of their own, such as record_ecg.dat.
    if path.suffix in (".dat", ".mat"):
        for header in sorted(path.parent.glob("*.hea")):
            with suppress(OSError, ValueError):
                if path in named_files(header):
                    return header
    return path


def _memory_bytes() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return float("inf")
