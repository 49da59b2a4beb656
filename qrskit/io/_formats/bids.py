"""BIDS physiological recordings: a gzipped table with no header, which JSON files describe."""

import json
from pathlib import Path
from typing import Any

from qrskit.io._channels import Request
from qrskit.io._formats.table import text_leads
from qrskit.io._formats.table.layout import Layout
from qrskit.io._lead import Lead, blaming, log, peek, stem
from qrskit.io._text import open_text

_MAX_JSON_BYTES = 2**22
_LEVELS = 4  # The data set, the subject, the session and the kind of data.


def open_bids(path: Path, request: Request) -> list[Lead]:
    """Leads of a ``_physio.tsv.gz`` file, counted from its first row."""
    said = _description(path)
    if not said:
        log.warning("%s has no %s.json beside it to name its columns.", path, stem(path))

    def described(layout: Layout) -> Layout:
        if not said:
            return layout
        with blaming(path, "has a JSON file that does not describe it"):
            labels, rate = list(map(str, said["Columns"])), float(said["SamplingFrequency"])
            width = len(layout.labels)
            if len(labels) < width:
                raise ValueError(f"it names {len(labels)} of {width} columns")
        return layout._replace(labels=labels[:width], rates=[rate], signals=range(width))

    with open_text(path) as stream:
        return text_leads(request, stream, described)


def _description(path: Path) -> dict[str, Any]:
    """All that applies to a file, which inherits from those above it that share its entities."""
    said: dict[str, Any] = {}
    entities = set(stem(path).split("_"))
    for folder in path.absolute().parents[:_LEVELS]:
        files = (f for f in folder.glob("*physio.json") if set(f.stem.split("_")) <= entities)
        for file in sorted(files, key=lambda file: -len(file.name)):
            with blaming(file, f"is not a JSON object of at most {_MAX_JSON_BYTES:,} bytes"):
                said = json.loads(peek(file, _MAX_JSON_BYTES)) | said
        if (folder / "dataset_description.json").exists():
            break
    return said
