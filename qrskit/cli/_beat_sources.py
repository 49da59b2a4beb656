"""The three kinds of file that give beats: recordings, files of beats, and files of intervals."""

import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path

from qrskit import Beats
from qrskit.cli._jobs import located, recordings_in
from qrskit.cli._messages import log
from qrskit.io import read_beats
from qrskit.io._formats import TEXT
from qrskit.io._lead import stem
from qrskit.io._open import _only_describes
from qrskit.io._protect import is_our_output
from qrskit.io._text import open_text

INTERVAL_SUFFIXES = (".hrm", ".rr", ".nn", ".ibi")

_PLACES = {"position", "sample", "time"}
_ONLY_OF_BEATS = {"symbol", "edited", "qrskit_v1"}
_TITLE_LINES = 100
_RATE_OF_TIMES = 1000.0  # For beats that are given in seconds, any rate will do.


def sources_in(folder: Path) -> list[Path]:
    """A folder's recordings and files of intervals, and the beats that qrskit wrote there."""
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    others = [path for path in files if path.suffix.lower() in INTERVAL_SUFFIXES or _is_ours(path)]
    sources = sorted({*recordings_in(folder), *others})
    for name, n_files in Counter(map(recording_name, sources)).items():
        if n_files > 1:
            log.warning(
                "%s has %d files of the name %s, and each gets rows of its own. If they are one "
                "recording, name the files that count.",
                *(folder, n_files, name),
            )
    return sources


def recording_name(path: Path) -> str:
    """That of ``night.edf``, and of ``night.reviewed.csv``, is ``night``."""
    return stem(path).removesuffix(".reviewed").removesuffix(".beats")


def source_at(path: Path) -> Path:
    """The file to read. Annotations stand for themselves here, and not for their record."""
    return path if _is_annotations(path) else located(path)


def stored_beats(path: Path, fs: float | None) -> Beats | None:
    """The beats that a file lists, or None if it is of another kind."""
    if _is_annotations(path):
        return read_beats(path, fs=fs)
    names = _column_names(path)
    if fs is None and not names & {"position", "sample", "fs"}:
        fs = _RATE_OF_TIMES
    if names & _ONLY_OF_BEATS:
        return read_beats(path, fs=fs)
    if names and names <= {*_PLACES, "fs"}:
        # A signal may be headed "sample" too, but its values do not rise all the way.
        with suppress(ValueError):
            return read_beats(path, fs=fs)
    return None


def _is_ours(path: Path) -> bool:
    try:
        return is_our_output(path)
    except OSError:
        return False


def _is_annotations(path: Path) -> bool:
    # WFDB's viewer keeps its settings in .xws, and its editors a copy of the header in .hea-.
    if not path.is_file() or path.suffix in (".xws", ".hea-"):
        return False
    with suppress(OSError, ValueError):
        return path.suffix.lower() not in TEXT and _only_describes(path)
    return False


def _column_names(path: Path) -> set[str]:
    """Those of a text table that has a column for the places of beats; otherwise none."""
    if path.suffix.lower() not in TEXT or not path.is_file():
        return set()
    with suppress(ValueError), open_text(path) as stream:
        for line in islice(stream.read(2**16).lower().splitlines(), _TITLE_LINES):
            cells = re.split(r"[,;\t|]", line)
            names = {cell.strip("\"' \xa0\ufeff") for cell in cells} - {""}
            if names & _PLACES and not line.startswith("#"):
                # A table without rows has its notes in the header.
                return {"qrskit_v1" if name.startswith("qrskit_v") else name for name in names}
    return set()
