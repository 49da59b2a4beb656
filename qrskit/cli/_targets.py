"""Where results go: checked before the work starts, and never on top of an input."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from qrskit.cli._parser import UsageError
from qrskit.io._atomic import check_writable
from qrskit.io._beats import holds_corrections
from qrskit.io._lead import StrPath, as_path, peek, stem
from qrskit.io._protect import refuse_recording

# The start of the commands' own tables, whose rows of numbers could pass for a recording.
_OUR_TABLES = re.compile(
    rb"detector,record,beats,|record,duration,beats,"
    rb"|(?:\xef\xbb\xbf)?record,file,(?:.*,)?start,stop,(?:.*,)?heart_rate,sdnn,"
    rb"|.*\nRecord\W+Beats\W+TP\W+FN"
)


def check_target(path: StrPath, inputs: Iterable[StrPath] = (), *, of_beats: bool = False) -> Path:
    """``path``, if a file may be written there.

    A command that writes a file ``of_beats`` has a way of its own to ask about corrections.
    """
    target = as_path(path)
    if target.exists() and identity(target) in map(identity, inputs):
        raise UsageError(f"{path} is an input, which qrskit never overwrites; choose another name.")
    check_writable(target)
    if not of_beats:
        refuse_corrections(target)
    if not is_our_table(target):
        refuse_recording(target)
    return target


def refuse_corrections(path: Path, remedy: str = "Choose another name.") -> None:
    """Raise if writing to ``path`` would destroy a person's review of beats."""
    if holds_corrections(path):
        raise FileExistsError(f"{path} holds a person's corrections, and is kept. {remedy}")


def is_our_table(path: Path) -> bool:
    """Whether a file holds the scores of ``qrskit evaluate``, a batch's summary, or its HRV."""
    try:
        return bool(_OUR_TABLES.match(peek(path, 4096)))
    except OSError:
        return False


def identity(path: StrPath) -> object:
    """What all the names of one file have in common."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def names_folder(text: str) -> bool:
    """Whether a path on the command line is a folder, or is written as one."""
    return text.endswith(("/", os.sep)) or as_path(text).is_dir()


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """A name for each of some different files: its stem, or as much more as tells them apart."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    names = list(map(stem, whole))
    if len(set(map(str.casefold, names))) == len(names):
        return names
    root = os.path.commonpath([path.parent for path in whole])
    relative = [path.relative_to(root) for path in whole]
    names = [(path.parent / stem(path)).as_posix() for path in relative]
    # Some file systems ignore case.
    for longer in (
        [path.as_posix() for path in relative],
        [f"{path.as_posix()}-{index}" for index, path in enumerate(relative)],
    ):
        uses = Counter(map(str.casefold, names))
        names = [a if uses[a.casefold()] == 1 else b for a, b in zip(names, longer, strict=True)]
    return names
