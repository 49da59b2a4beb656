"""Read recordings in the formats of Holters and laboratories; read and write beats."""

from qrskit.io._beats import read_beats, write_beats
from qrskit.io._open import find_recordings, read, read_leads

__all__ = ["find_recordings", "read", "read_beats", "read_leads", "write_beats"]
