"""Stages that turn recordings with beats into a table, with a row for each recording."""

from qrskit.features._hrv import HRVFeatures

__all__ = ["HRVFeatures"]
