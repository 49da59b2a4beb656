"""Scorers for scikit-learn's ``scoring=``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from qrskit._core.checks import OneOf
from qrskit.metrics._comparison import JITTER_WINDOW, MATCH_WINDOW, SECONDS
from qrskit.metrics._pooled import RATIOS, compare_all, jitter


@dataclass(frozen=True, repr=False)
class _Scorer:
    metric: str
    window: float
    start: float

    def __call__(self, estimator: Any, X: Sequence[Any], y: Sequence[Any]) -> float:
        references, detections = list(y), _detections(estimator, X)
        if self.metric == "jitter":
            return -jitter(references, detections, window=self.window, start=self.start)
        result = compare_all(references, detections, window=self.window, start=self.start)
        return getattr(result, self.metric)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(make_scorer, window=self.window, start=self.start), (self.metric,)

    def __repr__(self) -> str:
        return f"make_scorer({self.metric!r}, window={self.window}, start={self.start})"


def _detections(estimator: Any, X: Sequence[Any]) -> list[Any]:
    # A Pipeline that ends in "passthrough" has no predict.
    if hasattr(estimator, "predict"):
        return estimator.predict(X)
    found = [recording.beats for recording in estimator.transform(X)]
    if any(beats is None for beats in found):
        raise ValueError(f"{estimator} yields no beats to score; give it a detector.")
    return found


def make_scorer(
    metric: str = "f1", *, window: float | None = None, start: float = 0.0
) -> Callable[[Any, Sequence[Any], Sequence[Any]], float]:
    """A picklable scorer of gross statistics, for ``scoring=`` in scikit-learn.

    ``f1_scorer``, ``sensitivity_scorer``, ``ppv_scorer`` and ``jitter_scorer`` are ready made.
    Unlike a Pipeline's own ``score``, they work where its last step is ``"passthrough"``.

    Parameters
    ----------
    metric : {"f1", "sensitivity", "ppv", "jitter"}
        What to score. Jitter is in seconds and negated, since a search takes greater as better.
    window : float, optional
        How far apart a pair may be, in seconds: by default 0.15, and 0.04 for jitter.
    start : float
        When scoring starts, in seconds. ANSI/AAMI EC57 uses 300.

    Examples
    --------
    >>> make_scorer("sensitivity", start=300)
    make_scorer('sensitivity', window=0.15, start=300)
    """
    OneOf(*RATIOS, "jitter").check("metric", metric)
    if window is None:
        window = JITTER_WINDOW if metric == "jitter" else MATCH_WINDOW
    SECONDS.check("window", window)
    SECONDS.check("start", start)
    return _Scorer(metric, window, start)


make_scorer.__module__ = "qrskit.metrics"  # The path that pickles name.
f1_scorer = make_scorer("f1")
sensitivity_scorer = make_scorer("sensitivity")
ppv_scorer = make_scorer("ppv")
jitter_scorer = make_scorer("jitter")
