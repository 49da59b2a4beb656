"""The rhythms and comments among a WFDB record's reference annotations."""

import re

from qrskit.io._formats.wfdb.header import Header
from qrskit.io._timeline import Event

_COMMENT, _RHYTHM = 22, 28
_RESOLUTION = re.compile(rb"## time resolution: *(\d+\.?\d*)")


def reference_events(header: Header, duration: float) -> list[Event]:
    """From the ``.atr`` file: each rhythm until the next, and each comment as an instant."""
    if not (file := header.path.with_suffix(".atr")).is_file():
        return []
    # Imported here, since files of beats need the table of readers, which needs this module.
    from qrskit.io._beats.mit import decode

    marks = decode(file)
    stated = (float(found[1]) for found in map(_RESOLUTION.match, marks.notes) if found)
    tick_rate = next(stated, header.fs)
    comments, starts, rhythms = [], [], []
    for index, remark in marks.remarks.items():
        time, text = marks.sample[index] / tick_rate, remark.decode(errors="replace").strip()
        if marks.code[index] == _RHYTHM and text.startswith("("):
            starts.append(time)
            rhythms.append(text[1:])
        # Comments at sample 0 describe the file.
        elif marks.code[index] == _COMMENT and time > 0:
            comments.append(Event(time, time, text))
    return [*map(Event, starts, [*starts[1:], duration], rhythms), *comments]
