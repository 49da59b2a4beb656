"""Find the heartbeats in an ECG, time them, and know which to trust."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qrskit._compat import pickles as _pickles  # noqa: F401  It lets old pickles load.

if TYPE_CHECKING:
    from qrskit._analysis.episodes import episodes
    from qrskit._analysis.heart_rate import heart_rate
    from qrskit._analysis.hrv import hrv
    from qrskit._analysis.unusable import unusable_spans
    from qrskit._api import default_pipeline, detect, detect_file, stream
    from qrskit._core.beats import Beats
    from qrskit._core.leads import Leads
    from qrskit._core.recording import Recording
    from qrskit._export import export_c
    from qrskit._live.stream import Stream
    from qrskit._review import review
    from qrskit.classifiers._intervals import label_intervals
    from qrskit.detectors._neural.diagnosis import SignalWarning
    from qrskit.io import read, read_beats, read_intervals, read_leads, write_beats
    from qrskit.io._pipeline_file import load_pipeline, save_pipeline

__version__ = "0.3.0"
__all__ = [
    "Beats",
    "Leads",
    "Recording",
    "SignalWarning",
    "Stream",
    "default_pipeline",
    "detect",
    "detect_file",
    "episodes",
    "export_c",
    "heart_rate",
    "hrv",
    "label_intervals",
    "load_pipeline",
    "read",
    "read_beats",
    "read_intervals",
    "read_leads",
    "review",
    "save_pipeline",
    "stream",
    "unusable_spans",
    "write_beats",
]

# Everything is imported on first use, so that the command line starts at once.
_HOMES = {
    "Beats": "_core.beats",
    "Leads": "_core.leads",
    "Recording": "_core.recording",
    "SignalWarning": "detectors._neural.diagnosis",
    "Stream": "_live.stream",
    "default_pipeline": "_api",
    "detect": "_api",
    "detect_file": "_api",
    "episodes": "_analysis.episodes",
    "export_c": "_export",
    "heart_rate": "_analysis.heart_rate",
    "hrv": "_analysis.hrv",
    "label_intervals": "classifiers._intervals",
    "load_pipeline": "io._pipeline_file",
    "read": "io",
    "read_beats": "io",
    "read_intervals": "io",
    "read_leads": "io",
    "review": "_review",
    "save_pipeline": "io._pipeline_file",
    "stream": "_api",
    "unusable_spans": "_analysis.unusable",
    "write_beats": "io",
}
_SUBPACKAGES = (
    "classifiers",
    "datasets",
    "decisions",
    "detectors",
    "enhancers",
    "features",
    "io",
    "localizers",
    "metrics",
    "plot",
    "preprocessing",
    "rejectors",
)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"qrskit.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'qrskit' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"qrskit.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])
