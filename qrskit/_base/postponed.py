"""Results that are fixed and checked at once, and computed when they are first looked at."""

import functools
from collections.abc import Callable
from typing import Any

from qrskit._core.checks import can_change
from qrskit._core.recording import Sample


def can_wait(sample: Any) -> bool:
    """Whether a stage that accepts the outline of ``sample`` is sure to accept the whole."""
    if not isinstance(sample, Sample):
        return False
    beats = vars(sample).get("beats")
    return not beats or 0 <= beats[0] <= beats[-1] < len(sample.signal)


def postponed(apply: Callable[[Sample], Sample], samples: list[Sample]) -> list[Sample]:
    """What ``apply`` makes of each sample. It runs now on outlines: samples of no length."""
    results, outlines = [], {}
    for sample in samples:
        like = vars(sample).get("_outline", sample)
        key = (
            like.fs,
            like.time_scale,
            like.signal.shape[1:],
            like.beats is None,
            like.feature is None,
        )
        if key not in outlines:
            parts = {name: getattr(like, name) for name in ("signal", "feature", "beats")}
            empty = {name: part[:0] for name, part in parts.items() if part is not None}
            outlines[key] = apply(like.replace(**empty))
        outline, make = outlines[key], functools.partial(apply, _frozen(sample))
        results.append(
            outline._of(fs=outline.fs, time_scale=outline.time_scale, _outline=outline, _make=make)
        )
    return results


def _frozen(sample: Sample) -> Sample:
    """``sample``, with a copy of each array that its owner could still write to."""
    arrays = {name: vars(sample).get(name) for name in ("signal", "feature")}
    copies = {name: a.copy() for name, a in arrays.items() if a is not None and can_change(a)}
    for copy in copies.values():
        copy.flags.writeable = False
    return sample.replace(**copies) if copies else sample
