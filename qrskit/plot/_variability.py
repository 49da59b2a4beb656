"""The two usual pictures of heart-rate variability: the spectrum, and the Poincaré plot."""

import numpy as np
from matplotlib.axes import Axes

from qrskit._analysis.hrv.spectrum import bands_for, spectrum_of
from qrskit._core.beats import Beats
from qrskit._core.normal import heartbeat_intervals
from qrskit.plot import _axes
from qrskit.plot._palette import BLUE, GREY

_BAND_TINTS = {"vlf": 0.12, "lf": 0.45, "hf": 0.25}
_DECADES = 6  # of density, at most
_BEYOND_HF = 1.25  # How far the axis of frequency reaches, as a multiple of the last band's edge.
_OUTLIERS = 1.0  # The percentage of intervals at either extreme that, unless NN, may be cut off.


def draw_spectrum(ax: Axes, beats: Beats) -> None:
    """Draw the spectrum of the NN intervals, with the bands of `qrskit.hrv`."""
    bands = bands_for(beats.time_scale)
    highest = _BEYOND_HF * bands["hf"][1]
    ax.set(xlim=(0, highest), xlabel="Frequency (Hz)", ylabel="Power (ms²/Hz)")

    frequencies, density = spectrum_of(beats)
    shown = (frequencies >= bands["vlf"][0]) & (frequencies <= highest) & (density > 0)
    frequencies, density = frequencies[shown], density[shown]
    if not len(density):
        ax.set_yticks([])
        _axes.note(ax, "Unbroken series of NN intervals cover\ntoo little time, or do not vary")
        return

    # Over hours the slowest waves have so much power that a linear axis would show nothing else.
    floor = max(density.min(), density.max() / 10**_DECADES) / 2
    ax.semilogy(frequencies, density, color=BLUE, linewidth=1)
    ax.set_ylim(floor, 3 * density.max())
    for name, (low, high) in bands.items():
        inside = np.linspace(low, high, 400)
        level = np.interp(inside, frequencies, density, right=floor)
        ax.fill_between(inside, floor, level, color=BLUE, alpha=_BAND_TINTS[name], linewidth=0)
        middle = (low + high) / 2
        ax.text(middle, 0.03, name.upper(), transform=ax.get_xaxis_transform(), ha="center", size=8)


def draw_poincare(ax: Axes, beats: Beats) -> None:
    """Draw each interval against the one before, with the pairs of NN intervals in colour."""
    ax.set(xlabel="Interval (ms)", ylabel="Next interval (ms)")
    rr = 1000 * heartbeat_intervals(beats)
    known = np.isfinite(rr[:-1]) & np.isfinite(rr[1:])
    if not known.any():
        ax.set(xticks=[], yticks=[])
        _axes.note(ax, "No two usable intervals in a row")
        return

    is_nn = np.isfinite(beats.nn) & np.isfinite(rr)
    normal = known & is_nn[:-1] & is_nn[1:]
    crowding = np.log10(np.count_nonzero(known))
    size = np.interp(crowding, [2, 5], [3.5, 1])
    alpha = np.interp(crowding, [2, 5], [0.8, 0.25])
    for label, color, own in ("Other", GREY, known & ~normal), ("NN", BLUE, normal):
        look = {"markersize": size, "alpha": alpha, "markeredgewidth": 0}
        _axes.mark(ax, rr[:-1][own], rr[1:][own], label, "o", color, **look)

    low, high = np.nanpercentile(rr, [_OUTLIERS, 100 - _OUTLIERS], method="nearest")
    low, high = rr[is_nn].min(initial=low), rr[is_nn].max(initial=high)
    margin = max(0.08 * (high - low), 0.02 * high)
    limits = max(low - margin, 0), high + margin
    ax.plot(limits, limits, color=GREY, linewidth=0.6)
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    legend = ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    for key in legend.get_lines():
        key.set(alpha=1, markersize=5)
