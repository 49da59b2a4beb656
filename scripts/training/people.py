"""Who may be learned from, and in which fold each person is held out."""

import csv
import os
import zlib
from pathlib import Path

N_FOLDS = 3

NEVER_LEARNED = ("118", "119")
"""The Noise Stress Test is made of these records of MIT-BIH, and of signal 0 of ``em``."""

_SAME_PERSON = {"202": "201"}


def headers(database: str) -> list[Path]:
    """The header of each record, in order."""
    folder = Path(os.environ.get("QRSKIT_DATA", "."), database)
    found = sorted(folder.glob("*.hea"))
    if not found:
        raise FileNotFoundError(f"{folder} has no records. Set QRSKIT_DATA; see docs/training.md.")
    return found


def fold_of(header: Path) -> int:
    """The fold whose weights have not seen this record's person."""
    if header.parent.name == "cinc2017":
        return zlib.crc32(header.stem.encode()) % N_FOLDS
    people = sorted({_SAME_PERSON.get(h.stem, h.stem) for h in header.parent.glob("*.hea")})
    return people.index(_SAME_PERSON.get(header.stem, header.stem)) % N_FOLDS


def may_learn(header: Path, held_out: int | None) -> bool:
    """Whether the weights of a fold, or the shipped ones (None), may learn from a record."""
    return held_out is None or fold_of(header) != held_out


def clip_rhythms() -> dict[str, str]:
    """The rhythm of each handheld clip: N, A (fibrillation), O (other) or ~ (too noisy)."""
    with (headers("cinc2017")[0].parent / "REFERENCE.csv").open(newline="") as table:
        return dict(csv.reader(table))
