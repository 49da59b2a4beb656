"""Heart-rate variability as features for scikit-learn."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from qrskit._analysis.hrv.spectrum import Bands, bands_for
from qrskit._analysis.hrv.table import hrv, measure_names
from qrskit._core.beats import Beats
from qrskit._core.public import Public
from qrskit._core.recording import Sample


class HRVFeatures(TransformerMixin, BaseEstimator, metaclass=Public):
    """Heart-rate variability, with one row for each recording and one column for each measure.

    It takes recordings that have labelled beats, as `qrskit.default_pipeline` passes on, or the
    `Beats` themselves. It learns nothing, so it works unfitted and with any ``y``.

    Parameters
    ----------
    measures : {"basic", "all"} or list of str
        As in `qrskit.hrv`, but a list gives only the measures that it names. The basic ones are
        ``heart_rate``, ``sdnn``, ``rmssd``, ``pnn50`` and ``usable``.
    bands : dict, optional
        As in `qrskit.hrv`.

    Notes
    -----
    A measure is NaN where a recording is too short or too broken for it. If the model cannot take
    NaN, put a `sklearn.impute.SimpleImputer` before it.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> beats = [simulate(60, heart_rate=rate, ectopic=0)[1] for rate in (60, 90)]
    >>> features = HRVFeatures(["heart_rate", "rmssd"]).set_output(transform="pandas")
    >>> features.fit_transform(beats).heart_rate.round(-1).tolist()
    [60.0, 90.0]
    """

    def __init__(self, measures: str | Sequence[str] = "basic", *, bands: Bands | None = None):
        self.measures = measures
        self.bands = bands

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters. There is nothing to learn."""
        measure_names(self.measures)
        bands_for(1.0, self.bands)
        return self

    def transform(self, X: Any) -> NDArray[np.float64]:
        """The measures of each recording in ``X``, as ``(n_recordings, n_measures)``."""
        names = measure_names(self.measures)
        tables = (hrv(beats, measures=names, bands=self.bands) for beats in _beats_in(X))
        rows = [table.loc[0, names].to_numpy(float) for table in tables]
        return np.reshape(rows, (len(rows), len(names)))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The name of each column. ``input_features`` is ignored."""
        return np.array(measure_names(self.measures), dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array = False
        return tags


def _beats_in(X: Any) -> Iterator[Beats]:
    if isinstance(X, Beats | Sample | str) or not isinstance(X, Iterable):
        raise TypeError(
            f"X must be a sequence of recordings or of Beats, got {reprlib.repr(X)}. "
            "For a single one, pass [recording], or use qrskit.hrv(beats)."
        )
    for number, item in enumerate(X):
        beats = item.beats if isinstance(item, Sample) else item
        if not isinstance(beats, Beats):
            raise ValueError(
                f"HRVFeatures needs beats, and X[{number}], {reprlib.repr(item)}, has none. "
                "Put qrskit.default_pipeline() before it."
            )
        yield beats
