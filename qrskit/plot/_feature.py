"""What a detector makes of the ECG: its feature, and its thresholds."""

import reprlib
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from qrskit._blockwise import flattened
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit.detectors import AfonsoDetector, SaadiDetector
from qrskit.plot import _axes, _inputs
from qrskit.plot._palette import BLUE, GREEN, GREY, ORANGE, RED
from qrskit.plot._signal import DOT, Stretch, checked_view
from qrskit.plot._trace import envelope

_MOST_STEPS = 50_000
_MODE_STYLES = ((BLUE, "o"), (RED, "D"), (GREEN, "s"))
_MODE_NAMES = {1: ": threshold", 2: ": search back", 3: ": low threshold"}


def feature(
    recording: Recording | Leads,
    detector: Any = None,
    *,
    start: float = 0.0,
    stop: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the feature that a detector decides on, its thresholds, and each beat's mode.

    Parameters
    ----------
    recording : Recording or Leads
        The detector runs on all of it, so that its state at ``start`` is the true one.
    detector : detector or Pipeline, optional
        By default ``SaadiDetector()``. Of a pipeline, the stages up to its detector are run.
    start, stop : float
        The stretch to show, in seconds. By default, all.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its x data are in seconds.

    Notes
    -----
    Of a detector with several features, the first is shown. Of several leads, what the detector
    makes of the first alone is shown; pass ``leads[name]`` for another.
    """
    view = checked_view(_inputs.source_of(recording), start, stop)
    lead, detector = _up_to_detector(_inputs.one_lead(recording, 0)[0], detector)
    values, thresholds, beats = detector._explain(lead)
    source = Source.of(lead)
    beats = _inputs.with_gaps(_inputs.on_clock(beats, source, recording), source, beats.gaps)
    ax = _axes.prepare(ax)
    stretch = Stretch(ax, Source.of(lead.replace(signal=values)), view, beats)
    _draw_thresholds(ax, thresholds[:, 0] / lead.fs, thresholds[:, 1:].T, view)
    if "mode" in beats.columns:
        names = {} if isinstance(detector, AfonsoDetector) else _MODE_NAMES
        for mode in np.unique(beats.mode).tolist():
            points = stretch.points(beats.position[beats.mode == mode])
            label = f"Mode {mode}{names.get(mode, '')}"
            _axes.dots(ax, *points, label, *_MODE_STYLES[(mode - 1) % 3], size=DOT)
    else:
        _axes.dots(ax, *stretch.points(beats.position), "Beat", BLUE, size=DOT)
    ax.set_ylabel("Feature (arbitrary units)")
    _axes.legend(ax)
    return ax


def _draw_thresholds(
    ax: Axes, time: NDArray[np.float64], levels: NDArray[np.float64], view: tuple[float, float]
) -> None:
    """Each level holds from its time until the next."""
    first = max(int(np.searchsorted(time, view[0], side="right")) - 1, 0)
    shown = slice(first, max(int(np.searchsorted(time, view[1])), first))
    names = "High threshold" if np.isfinite(levels[1]).any() else "Threshold", "Low threshold"
    for level, name, color in zip(levels[:, shown], names, (ORANGE, GREY), strict=True):
        if not np.isfinite(level).any():
            continue
        starts = time[shown].clip(*view)
        if len(level) > _MOST_STEPS:
            index, level = envelope(level)
            starts = starts[index.astype(np.intp)]
        steps = np.append(starts, view[1])
        held = np.append(level, level[-1])
        ax.step(steps, held, where="post", color=color, linewidth=1.3, label=name)


def _up_to_detector(recording: Recording, detector: Any) -> tuple[Recording, Any]:
    """The first stage that can explain itself, and the recording as it reaches that stage."""
    detector = SaadiDetector() if detector is None else detector
    stages = flattened(detector) if isinstance(detector, Pipeline) else [detector]
    for index, stage in enumerate(stages):
        if hasattr(stage, "_explain") and not isinstance(stage, type):
            for earlier in stages[:index]:
                (recording,) = earlier.transform([recording])
            return recording, stage
    raise TypeError(
        "detector must be a detector, such as SaadiDetector(), or a Pipeline that holds one, "
        f"got {reprlib.repr(detector)}."
    )
