"""See the beats: plots on Matplotlib axes, and a report in one HTML page."""

from qrskit.plot._feature import feature
from qrskit.plot._report import report
from qrskit.plot._rhythm import quality, tachogram
from qrskit.plot._search import grid_search
from qrskit.plot._shapes import templates
from qrskit.plot._signal import ecg
from qrskit.plot._tangents import tangents

__all__ = [
    "ecg",
    "feature",
    "grid_search",
    "quality",
    "report",
    "tachogram",
    "tangents",
    "templates",
]
