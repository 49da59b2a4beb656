"""Events from a channel of trigger codes."""

from collections.abc import Callable

import numpy as np

from qrskit.io._lead import BLOCK_VALUES, Lead
from qrskit.io._timeline import Event

_MAX_CHANGES = 2**20


def trigger_events(lead: Lead, label_of: Callable[[int], str] = str, mask: int = -1) -> list[Event]:
    """An event for each run of one code other than 0. A run of one sample is an instant.

    A run carries on across missing samples. Only the bits in ``mask`` count.
    """
    events: list[Event] = []
    code, first, last, n_changes = 0, 0, 0, 0

    def close() -> None:
        if code:
            stop = last + 1 if last > first else first
            start_time, stop_time = (lead.origin + sample / lead.fs for sample in (first, stop))
            events.append(Event(start_time, stop_time, label_of(code)))

    for start in range(0, lead.n_samples, BLOCK_VALUES):
        values = lead.read(start, start + BLOCK_VALUES)
        held = np.flatnonzero(np.isfinite(values))
        codes = np.rint(values[held]).astype(np.int64) & mask
        changes = np.flatnonzero(np.diff(codes, prepend=code))
        if (n_changes := n_changes + len(changes)) > _MAX_CHANGES:
            raise ValueError(f"{lead.label!r} changes over {_MAX_CHANGES:,} times")
        for change in changes.tolist():
            if change:
                last = start + int(held[change - 1])
            close()
            code, first = int(codes[change]), start + int(held[change])
        if len(held):
            last = start + int(held[-1])
    close()
    return events
