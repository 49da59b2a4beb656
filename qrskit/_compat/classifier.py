"""The beat classifier of 0.2.0, for the weights that users fitted with it. Nothing here may change.

It was two perceptrons. The first judged each beat by 32 features of the rhythm and 30 of its shape
in each of two leads. The second judged it again, with 20 more about the first one's opinions.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from qrskit._core.rhythm import usual_interval
from qrskit._kernels.morphology.differences import Feature
from qrskit._morphology.sampling import Floats, Rows
from qrskit._morphology.usual import Morphology, differences_from, morphology_of

_SHAPES = [(93, 16), (17, 4), (113, 16), (17, 4)]  # Each layer's last row is its bias.
OLD_SIZE = sum(rows * columns for rows, columns in _SHAPES)

_SEGMENT = 96  # beats that share a spread of intervals
_NEW_CLUSTER = 0.12  # the distance at which a beat is like no other


def old_symbols(weights: Rows, windows: Rows, lead_weight: Rows, interval: Floats) -> NDArray[Any]:
    """N, S, V or Q for each beat, given its windows and the logarithm of its interval."""
    interval = interval.clip(np.log(0.2), np.log(3))
    interval = np.where(np.isnan(interval), np.nan_to_num(usual_interval(interval)), interval)
    morphology = morphology_of(windows, lead_weight, interval)
    rhythm, is_timely = _rhythm(interval, morphology.is_usual)

    # A lead that is absent or much the worse is replaced by the other.
    first = _shape(morphology, 0, windows[0], interval)
    second = _shape(morphology, 1, windows[1], interval) if len(windows) > 1 else first
    first = np.where(lead_weight[0, :, None] > 0, first, second)
    second = np.where(lead_weight[:2][-1, :, None] > 0, second, first)
    is_plain = is_timely & _is_plain(first) & _is_plain(second)

    ends = np.cumsum([rows * columns for rows, columns in _SHAPES])[:-1]
    layers = [p.reshape(shape) for p, shape in zip(np.split(weights, ends), _SHAPES, strict=True)]
    features = np.hstack([rhythm, first, second])
    chances = _perceptron(features, *layers[:2])
    chances[is_plain] = 1, 0, 0, 0
    features = np.hstack([features, _opinions(chances, morphology, interval)])
    chances = _perceptron(features, *layers[2:])
    return np.where(is_plain, "N", np.array(list("NSVQ"))[chances.argmax(axis=1)])


def _perceptron(features: Floats, hidden: Rows, output: Rows) -> Floats:
    active = np.maximum(features @ hidden[:-1] + hidden[-1], 0)
    return softmax(active @ output[:-1] + output[-1], axis=1)


def _before(values: Floats, reach: float) -> Floats:
    """The mean of the earlier values, with weights that fall over about ``reach`` of them."""
    from scipy.signal import lfilter

    values = np.asarray(values, np.float64)
    return lfilter([0, 1 / reach], [1, 1 / reach - 1], values, zi=[values[:24].mean()])[0]


def _after(values: Floats, reach: float) -> Floats:
    return _before(values[::-1], reach)[::-1]


def _around(values: NDArray[Any], reach: float, weight: NDArray[Any] | None = None) -> Floats:
    if weight is not None:
        return _around(weight * values, reach) / _around(weight, reach)
    return (_before(values, reach) + _after(values, reach)) / 2


def _shifted(values: NDArray[Any], by: int) -> NDArray[Any]:
    """The value ``by`` beats later, or the nearest that there is."""
    return values.take(np.arange(len(values)) + by, mode="clip")


def _change(difference: Floats) -> Floats:
    return np.copysign(np.log1p(6 * abs(difference)), difference)


def _spreads(interval: Floats) -> tuple[Floats, Floats, Floats]:
    """In each beat's segment: five quantiles of the intervals, and a small and a middling step."""
    n = len(interval)
    segment = np.arange(n) * max((n + _SEGMENT // 2) // _SEGMENT, 1) // n
    levels, steps = np.empty((5, n)), np.empty((2, n))
    size = abs(interval - _shifted(interval, -1)) + 0.004
    for number in range(segment[-1] + 1):
        own = np.flatnonzero(segment == number)
        levels[:, own] = np.sort(interval[own])[np.arange(1, 10, 2) * len(own) // 10, None]
        half = np.arange((len(own) + 1) // 2)
        ranked = np.sort(size[own[2 * half - half % 2]])
        steps[:, own] = ranked[[len(half) // 4, len(half) // 2], None]
    return levels, steps[0], steps[1]


def _rhythm(now: Floats, is_usual: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.bool_]]:
    """The features of the rhythm, and whether each beat is plainly not premature."""
    last, following = _shifted(now, -1), _shifted(now, 1)
    middle = np.median([_shifted(now, by) for by in (-4, -3, -2, -1, 1, 2, 3, 4)], axis=0)
    levels, small_step, middle_step = _spreads(now)
    recent, long_run = _before(now, 3), _before(now, 100)

    size = np.log(abs(now - last) + 0.01)
    weight = is_usual * _shifted(is_usual, -1) * _shifted(is_usual, -2) + 0.02
    far_size, near_size = _around(size, 32, weight), _around(size, 6, weight)
    by_size, by_small_step = np.exp(-far_size) / 12, 1 / (24 * small_step)
    differences = [
        *(_shifted(now, by) - now for by in (-3, -2, -1, 1, 2, 3)),
        *(now - levels),
        *(now - middle, following - middle, now - _around(now, 12)),
        *(now - recent, now - _after(now, 3), now - long_run, now - _after(now, 100)),
        (now + following) / 2 - recent,
        *((now - last) * by_size, (following - now) * by_size, (now - recent) * by_size),
        *((now - last) * by_small_step, (following - now) * by_small_step),
    ]

    step = (now - last).clip(-0.3, 0.3)
    last_step = _shifted(step, -1)
    power = _around(step**2, 24) + 1e-4
    features = [
        *map(_change, differences),
        *(far_size, near_size),
        _around(step * last_step, 24) / power,
        _around(step**3, 24) / power**1.5,
        _around(np.log(abs(step + last_step) + 0.01), 12),
        _around(np.log(abs(step - last_step) + 0.01), 24),
        *(np.log(middle_step), _around(now, 12)),
    ]
    is_timely = (now - last > -0.08) & (following - now < 0.12) & (now - recent > -0.08)
    is_timely &= (now - long_run > -0.15) & (now - levels[-1] > -0.35)
    return np.column_stack(features), is_timely


def _shape(morphology: Morphology, lead: int, windows: Rows, interval: Floats) -> Floats:
    own = morphology.differences[lead].astype(np.float64)
    unlikeness, p_likeness = own[:, Feature.UNLIKENESS], own[:, Feature.P_LIKENESS]
    overall = differences_from(windows, morphology.overall[[lead]], np.zeros(len(own), np.intp))
    weight = morphology.is_usual + 0.02
    lateness = interval - _before(interval, 12.5)
    features = [
        own[:, : Feature.P_LIKENESS],
        overall[:, Feature.UNLIKENESS],
        own[:, Feature.P_LIKENESS : Feature.ROUGHNESS + 1],
        *(np.log(morphology.share + 0.002), morphology.is_usual),
        *(_shifted(unlikeness, -1), _shifted(unlikeness, 1)),
        *(_shifted(p_likeness, -1), _shifted(p_likeness, 1)),
        _around(p_likeness, 16, weight),
        _around(own[:, Feature.P_MISFIT], 16, weight),
        _around(own[:, Feature.MISFIT], 16, weight),
        *(_around(p_likeness, 3), _around(unlikeness, 3)),
        _around(morphology.distance / _NEW_CLUSTER, 5),
        _around(morphology.share, 24),
        _around(p_likeness, 48, weight * lateness.clip(0.002, 0.3)),
        _around(p_likeness, 48, weight * (-lateness).clip(0.002, 0.3)),
    ]
    return np.column_stack(features)


def _is_plain(shape: Floats) -> NDArray[np.bool_]:
    is_alike = shape[:, Feature.UNLIKENESS] < np.log(1.01 - 0.95)
    return is_alike & (abs(shape[:, Feature.SIZE]) < np.log(1.33))


def _opinions(chances: Floats, morphology: Morphology, now: Floats) -> Floats:
    normal, early, ventricular, unknown = chances.T
    cluster = morphology.cluster + 1
    in_cluster = np.bincount(cluster, ventricular)[cluster] / np.bincount(cluster)[cluster]
    beside = np.pad(chances[:, 1:3], ((2, 1), (0, 0)))
    weight = normal + 0.01

    last, following = _shifted(now, -1), _shifted(now, 1)
    sinus = normal * _shifted(normal, -1) * _shifted(normal, -2) + 0.003
    step = _around(abs(now - last), 24, sinus) + 0.005
    features = [
        in_cluster,
        *(beside[:-3], beside[1:-2], beside[3:]),
        *(_around(each, reach) for each in (early, ventricular, unknown) for reach in (5, 40)),
        *(
            _change(now - side(weight * now, reach) / side(weight, reach))
            for reach in (3, 30)
            for side in (_before, _after)
        ),
        np.log(step),
        *(_change((now - last) / (12 * step)), _change((following - now) / (12 * step))),
    ]
    return np.column_stack(features)
