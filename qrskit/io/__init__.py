"""Read recordings in the formats of Holters and laboratories; read and write beats."""

from qrskit.io._beats import read_beats, write_beats
from qrskit.io._intervals import read_intervals
from qrskit.io._mne_events import to_mne_events
from qrskit.io._open import find_recordings, read, read_leads

__all__ = [
    "find_recordings",
    "read",
    "read_beats",
    "read_intervals",
    "read_leads",
    "to_mne_events",
    "write_beats",
]
