"""One beat, and how the slope localizer times it."""

import math
import reprlib

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from qrskit._core.beats import Beats
from qrskit._core.checks import Number, design_rate
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._leads.states import leads_of
from qrskit.localizers import SlopeLocalizer
from qrskit.plot import _axes, _inputs
from qrskit.plot._palette import BLUE, INK, ORANGE
from qrskit.plot._trace import finite


def tangents(
    recording: Recording | Leads,
    beats: Beats | ArrayLike | None = None,
    *,
    index: int = 0,
    localizer: SlopeLocalizer | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot one beat's samples, the tangents to its flanks, and the point where they meet.

    Parameters
    ----------
    recording : Recording or Leads
        The signal. Of several leads, the one that timed the beat is shown.
    beats : Beats or array-like, optional
        By default the recording's own, or else those that the default pipeline finds.
    index : int
        Which of the beats to show. A negative index counts from the end.
    localizer : SlopeLocalizer, optional
        Whose tangents to show. By default ``SlopeLocalizer()``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its x data are in milliseconds from the localized beat.
    """
    localizer = SlopeLocalizer() if localizer is None else localizer
    if not isinstance(localizer, SlopeLocalizer):
        raise TypeError(
            f"localizer must be a SlopeLocalizer, got {reprlib.repr(localizer)}: "
            "no other has tangents."
        )
    beats = _inputs.beats_of(recording, beats)
    count = max(len(beats), 1)
    Number(-count, count - 1, whole=True).check("index", index)
    localizer._check_parameters()
    design_rate(recording.fs, recording.time_scale)
    lead = leads_of(Source.of(recording), beats)[index] if len(beats) else 0
    recording, name = _inputs.one_lead(recording, lead)
    ax = _axes.prepare(ax, (6, 4))
    ax.set(xlabel="Time from the beat (ms)", ylabel=name)
    if not len(beats):
        _axes.note(ax, "No beats")
        return ax

    apexes = localizer._apexes(Source.of(recording), beats.position)
    position, height, *slopes = (float(values[index]) for values in apexes)
    reach = localizer.qrs_width * recording.time_scale
    first = max(math.floor(position - reach * recording.fs), 0)
    samples = finite(recording.signal[first : math.ceil(position + reach * recording.fs) + 1])
    time = (first + np.arange(len(samples)) - position) / recording.fs
    size = 4.5 if len(samples) < 100 else 0
    ax.plot(1000 * time, samples, "o-", color=INK, linewidth=0.9, markersize=size, label="Samples")

    # Each tangent runs from the level of its flank's foot to a little past the other.
    for side, slope in zip((-1, 1), slopes, strict=True):
        flank = samples[(side * time >= 0) & np.isfinite(samples)]
        if slope and math.isfinite(slope) and len(flank):
            length = np.clip(np.max(side * (flank - height) / slope), 0, reach)
            ends = side * length * np.array([1, -0.15])
            label = "Tangents" if side < 0 else "_second tangent"
            ax.plot(1000 * ends, height + slope * ends, color=ORANGE, linewidth=1.8, label=label)
    ax.axvline(0, color=BLUE, linewidth=0.8, linestyle=(0, (4, 3)))
    label = f"Beat at {position / recording.fs:.4f} s"
    _axes.mark(ax, [0], [height], label, "o", BLUE, markersize=7)
    ax.set_xlim(-1000 * reach, 1000 * reach)
    _axes.legend(ax)
    return ax
