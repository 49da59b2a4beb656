"""Heart-rate variability, with a file for each family of measures."""

from qrskit._analysis.hrv.table import hrv

__all__ = ["hrv"]
