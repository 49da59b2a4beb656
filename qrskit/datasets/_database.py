"""Annotated databases."""

import os
import re
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from qrskit._core.beats import Beats, as_beats
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit.datasets._download import Download
from qrskit.io import find_recordings, read, read_beats, read_leads
from qrskit.io._channels import asks_for_several, choose_channel, first_ecg
from qrskit.io._formats.wfdb import read_header
from qrskit.io._lead import StrPath, as_path, log

Channels = str | int | Sequence[str | int] | None

_NAME = re.compile(r"(\w[\w-]*)(?:/(\d+(?:\.\d+)+))?", re.ASCII)
_MAX_DEPTH = 8


def load_database(
    name_or_folder: StrPath,
    *,
    records: Iterable[str | int] | None = None,
    channel: Channels = None,
    annotator: str | None = None,
    as_paths: bool = False,
    download: bool = True,
) -> tuple[list[Any], list[Any]]:
    """Load the recordings and the reference beats of a WFDB database.

    Parameters
    ----------
    name_or_folder : str or path-like
        A folder, or a PhysioNet name such as ``"mitdb"``, or with a version ``"ludb/1.0.1"``. A
        name is looked for in ``$QRSKIT_DATA``, then in the user's cache, into which it is
        otherwise downloaded.
    records : sequence of str or int, optional
        The records to load, in this order. By default all, by name; where some have reference
        beats, only those. A record in a subfolder is ``"p1/r"``, or ``"r"`` if no other is.
    channel : str, int or sequence of them, optional
        The lead, as in `qrskit.read`. With ``"all"`` or a sequence, each recording is `Leads`, as
        `qrskit.read_leads` gives them.
    annotator : str, optional
        The extension of the reference annotations. By default ``atr``, or else the lead's name
        where each lead has its own; of several leads, the first's.
    as_paths : bool
        Give each header's path in place of its recording, so that stages read one at a time.
        They read the default lead, whatever ``channel`` is.
    download : bool
        Whether what is missing may be downloaded.

    Returns
    -------
    X : list of Recording, Leads or Path
        The recordings.
    y : list of Beats
        The reference beats of each, or None for a record that has none.

    Raises
    ------
    OSError
        If the database, a record or the annotator is not found, or the download fails.

    Notes
    -----
    ``$QRSKIT_CACHE`` moves the cache. ``$QRSKIT_MIRROR`` is a URL to use in place of
    ``https://physionet.org/files``, or ``off``.
    """
    if isinstance(records, str) or not isinstance(records, Iterable | None):
        raise TypeError(f"records must be a list of names, got {reprlib.repr(records)}.")
    folder, remote = _locate(name_or_folder, download)
    names = _names(folder, remote, records)
    labels = {}
    for number, name in enumerate(names, start=1):
        if remote:
            remote.record(name, f"{number} of {len(names)}")
        for extension in _annotators(folder / f"{name}.hea", channel, annotator):
            file = f"{name}.{extension}"
            if remote.has(file) if remote else (folder / file).is_file():
                labels[name] = read_beats(folder / file)
                break
    if annotator and not labels:
        raise FileNotFoundError(f"No record in {folder} has annotations called {annotator!r}.")
    if labels and records is None and len(labels) < len(names):
        unlabelled = [name for name in names if name not in labels]
        log.info("Leaving out records with no reference beats: %s", ", ".join(unlabelled))
        names = list(labels)
    paths = [folder / f"{name}.hea" for name in names]
    y: list[Beats | None] = [labels.get(name) for name in names]
    if as_paths:
        return paths, y
    X = [read_channels(path, channel) for path in paths]
    # Annotations count frames, of which a lead may have several samples.
    return X, [b if b is None else as_beats("y", b, x.fs) for x, b in zip(X, y, strict=True)]


def read_channels(path: Path, channel: Any, fs: float | None = None) -> Recording | Leads:
    """One lead of a file, or for ``"all"`` or a sequence of channels, several."""
    if asks_for_several(channel):
        return read_leads(path, channels=channel, fs=fs)
    return read(path, channel=channel, fs=fs)


def _locate(name_or_folder: StrPath, download: bool) -> tuple[Path, Download | None]:
    """The database's folder, and what completes it if that is the cache."""
    path = as_path(name_or_folder)
    is_name = isinstance(name_or_folder, str) and _NAME.fullmatch(name_or_folder)
    places = [path]
    if os.environ.get("QRSKIT_DATA"):
        places.append(as_path(os.environ["QRSKIT_DATA"]) / path)
    for place in places:
        # A folder of results that has a database's name does not hide the database.
        if place.is_dir() and (not is_name or any(place.glob("*.hea")) or _listed(place)):
            return place, None
    if not is_name:
        raise FileNotFoundError(f"There is no folder {path}; name a folder of WFDB records.")
    remote = Download(*is_name.groups())
    if path.is_dir() and not remote.folder.is_dir():
        return path, None
    if download:
        remote.index()
    elif not remote.folder.is_dir():
        raise FileNotFoundError(
            f"The database {remote.name!r} is not a folder, and is neither in $QRSKIT_DATA nor in "
            f"{remote.folder.parent}. Pass download=True to fetch it."
        )
    return remote.folder, remote if download else None


def _listed(folder: Path) -> list[str]:
    index = folder / "RECORDS"
    return index.read_text("utf-8", "replace").split() if index.is_file() else []


def _names(folder: Path, remote: Download | None, records: Iterable[str | int] | None) -> list[str]:
    """The records' paths within the folder, without an extension."""
    wanted = None if records is None else list(map(str, records))
    found = sorted(set(_walk(folder, "", remote, wanted)))
    if not found and not (wanted and _listed(folder)):
        raise FileNotFoundError(f"{folder} holds no WFDB records (.hea files).")
    if wanted is None:
        return found
    meanings: dict[str, list[str]] = {}
    for name in found:
        meanings.setdefault(name.rpartition("/")[2], []).append(name)
    meanings |= {name: [name] for name in found}
    for name in wanted:
        if name not in meanings:
            raise FileNotFoundError(
                f"{folder} has no record {name!r}; its records are {reprlib.repr(found)}."
            )
        if len(meanings[name]) > 1:
            raise ValueError(
                f"{folder} has several records called {name!r}; name one of "
                f"{reprlib.repr(meanings[name])}."
            )
    return [meanings[name][0] for name in wanted]


def _walk(root: Path, sub: str, remote: Download | None, wanted: list[str] | None) -> Iterator[str]:
    """The records of the subfolder ``sub``, and of those that its RECORDS file lists."""
    if sub.count("/") > _MAX_DEPTH or ".." in sub.split("/") or Path(sub).anchor:
        raise ValueError(f"{root} lists {sub}, which is outside it or over {_MAX_DEPTH} deep.")
    if remote:
        remote.require(f"{sub}RECORDS")
    elif (root / sub).is_dir():
        yield from (sub + f.stem for f in find_recordings(root / sub) if f.suffix == ".hea")
    for name in (sub + entry for entry in _listed(root / sub)):
        if not name.endswith("/"):
            if remote or (root / f"{name}.hea").is_file():
                yield name
        # A large database has thousands of lists, of which a few records need few.
        elif wanted is None or any(w.startswith(name) or "/" not in w for w in wanted):
            yield from _walk(root, name, remote, wanted)


def _annotators(header: Path, channel: Any, annotator: str | None) -> Iterator[str]:
    """The extensions that a record's reference beats may have, likeliest first."""
    yield annotator.lstrip(".") if annotator else "atr"
    if not annotator:
        labels = dict(enumerate(read_header(header).sig_name))
        if first_ecg(labels) is not None:
            listed = asks_for_several(channel) and not isinstance(channel, str)
            first = next(iter(channel), None) if listed else channel
            lead = labels[choose_channel(header, labels, None if first == "all" else first)].lower()
            if lead.isascii() and lead.isalnum():
                yield lead
