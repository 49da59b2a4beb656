"""The integers that the C templates need, from the same designs as the kernels use."""

import math

import numpy as np
from numpy.typing import NDArray

from qrskit._core.gaps import EDGE, FLAT, HOLD, SHORTEST
from qrskit._engine.graph import Ecg
from qrskit._engine.run import decimation
from qrskit.detectors import SaadiDetector
from qrskit.localizers import SlopeLocalizer

_SIGNS = {"auto": 0, "positive": 1, "negative": -1}
# In seconds: the least that the gate looks ahead, the stretch of which one peak is queued, and
# the time from one lobe of the filtered complex to the next.
_LOOK_AHEAD, _CELL, _CREST = 0.1, 1 / 6, 0.05
_LEARNING, _BACKLOG = 4, 8


def substitutions(
    detector: SaadiDetector, localizer: SlopeLocalizer, fs: float
) -> dict[str, object]:
    """What stands for each ``$name`` of the templates."""
    factor = decimation(fs)
    rate = fs / factor
    ecg = Ecg(rate, rate)
    [smoothed] = detector._features(ecg)
    band = smoothed.node.operands[0].node.operands[0]
    n_taps, smooth = len(band.node.taps), len(smoothed.node.taps)
    taps, shift = _quantized(band.node.taps, factor * smooth)

    # The rule gets a value once the filter has read all that the value depends on.
    lag_ticks = band.lead + n_taps + smoothed.lead + smooth - 2
    lag = lag_ticks * factor + (factor - 1) // 2
    width, secant = max(round(localizer.qrs_width * fs), 1), max(round(localizer.step * fs), 1)
    delay_ticks = math.ceil(max(_LOOK_AHEAD * fs, 2 * width + secant - lag) / factor)
    delay = delay_ticks * factor
    t_ref, window = ecg.samples(detector.t_ref), ecg.samples(detector.window)
    cell, crest = min(ecg.samples(_CELL), t_ref), min(ecg.samples(_CREST), t_ref - 1)
    glance = 2 ** int(math.log2(rate / 15))

    tuned = [
        ("T_REF", t_ref, f"the refractory period, {detector.t_ref:g} s"),
        ("RR_SCALE", _factor(detector.rr_scale), f"{detector.rr_scale:g} expected intervals"),
        ("ALPHA", _factor(detector.alpha), f"{detector.alpha:g} of the windows' median maximum"),
        ("BETA", _factor(detector.beta), f"{detector.beta:g} of the high threshold"),
        ("WINDOW", window, f"between renewals of the thresholds, {detector.window:g} s"),
        ("T_THETA", int(64 * detector.t_theta * rate), f"64 times {detector.t_theta:g} s"),
        ("QRS_WIDTH", width, f"a complex, {localizer.qrs_width:g} s, in samples"),
        ("SECANT", secant, f"a tangent's run, {localizer.step:g} s, in samples"),
        ("POLARITY", _SIGNS[localizer.polarity], "1 upright, -1 inverted, 0 to find out"),
    ]
    derived = [
        ("FACTOR", factor, "samples in a tick"),
        ("SECOND", round(rate), "ticks in a second"),
        ("LONGEST_RR", round(3 * rate), "ticks to the search back, at most"),
        ("SHORTEST", math.ceil(SHORTEST * rate), "ticks in the shortest signal with a beat"),
        ("MAX_NOISE", math.isqrt(2**63 // window), "a window of its squares fits in 63 bits"),
        ("CELL", cell, "ticks that share a place in a crowded queue"),
        ("CREST", crest, "ticks to wait for a higher point before timing one"),
        ("GLANCE", glance, "ticks between two points that the rule gets, at most"),
        ("LEAD_IN", delay_ticks + lag_ticks, "ticks from the input to the rule"),
        ("DELAY", delay, "samples from the input to the gate"),
        ("LAG", lag, "samples from the gate to the rule"),
        ("FLAT", round(FLAT * fs), "equal samples that make a gap"),
        ("HOLD", round(HOLD * fs), "equal samples that the filter sees"),
        ("EDGE", int(EDGE * fs), "samples beside a gap that hold no beat"),
        ("TAP_SHIFT", shift, "bits to drop from the filter's sum"),
    ]
    names = ("t_ref", "rr_scale", "alpha", "beta")
    return {
        "fs": f"{fs:g}",
        "millihertz": round(1000 * fs),
        "settings": ", ".join(f"{name} = {getattr(detector, name):g}" for name in names),
        "latency": f"{detector.t_ref + (delay + lag) / fs + glance / rate / 2:.1f}",
        "opening": f"{_LEARNING * detector.window:g}",
        "tuned": _defines(tuned),
        "derived": _defines(derived),
        "taps": "\n".join(
            f"    sum += (int64_t)(x[{i}] - x[{n_taps - 1 - i}]) * {tap};"
            for i, tap in enumerate(taps[: n_taps // 2])
        ),
        "n_taps": n_taps,
        "smooth": smooth,
        "history": delay + lag + crest * factor + 2 * width + 1,
        "queue": max(math.ceil(_LEARNING * window / cell), _BACKLOG) + 2,
        # An apex lies within two widths of its mark, and must fit in 16 bits.
        "apex_unit": min(256, 2 ** (15 - (2 * width + 1).bit_length())),
    }


def _quantized(taps: NDArray[np.float64], gain: int) -> tuple[NDArray[np.int64], int]:
    """Taps of 16 bits, and the least shift that keeps 24-bit counts' feature within 32 bits."""
    whole = np.round(taps * (2**15 - 1) / np.abs(taps).max()).astype(np.int64)
    # The taps act on differences, so their own differences act on the counts.
    largest = int(np.abs(np.diff(whole, prepend=0, append=0)).sum()) * 2**23 * gain
    return whole, largest.bit_length() - 32


def _factor(value: float) -> str:
    # Rounded up, so that a product that should be whole is not truncated to the number below.
    return f"UINT32_C({math.ceil(value * 2**24)})"


def _defines(rows: list[tuple[str, object, str]]) -> str:
    values = [
        (name, f"({value})" if str(value)[0] == "-" else value, why) for name, value, why in rows
    ]
    return "\n".join(f"#define {name:<10} {value!s:<19} /* {why} */" for name, value, why in values)
