"""The scikit-learn estimators that all stages derive from."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from numpy.typing import ArrayLike

from qrskit._base.inputs import OnDisk, as_references, as_samples
from qrskit._base.parameters import Parametrized, parameter
from qrskit._base.postponed import can_wait, postponed
from qrskit._core.beats import Beats, as_beats
from qrskit._core.checks import Number, design_rate, real_vector
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording, Sample
from qrskit._core.source import Source
from qrskit._leads.voting import vote

_Result = TypeVar("_Result")
_IN_MEMORY = 1 << 25  # bytes of signal, from files, that the results of one call may hold


class Stage(Parametrized):
    """A step from recordings to recordings.

    A subclass declares its parameters with `parameter`, and implements ``_process``.
    One that learns something implements ``_learn`` too.
    """

    fs: float | None = parameter(
        default=None, legal=Number(0, unit="hertz", above=True, optional=True), kw_only=True
    )
    n_jobs: int | None = parameter(
        default=None, legal=Number(whole=True, optional=True), kw_only=True
    )

    def _process(self, recording: Recording) -> Any:
        raise NotImplementedError

    def _learn(self, X: Any, y: Any) -> None:
        """Learn what holds across people; ``_labelled`` gives the examples one at a time."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from the recordings ``X`` and their beats ``y``, if there is anything to learn."""
        self._samples([] if isinstance(X, Iterator) else X)
        self._learn(X, y)
        return self

    def transform(self, X: Any) -> list[Any]:
        """One new recording for each of ``X``.

        Of a large cohort of files, the results keep the beats alone, and read a signal again when
        it is asked for.
        """
        samples = self._samples(X)
        work = functools.partial(copy.copy(self)._transformed, _IN_MEMORY // max(len(samples), 1))
        return [kind._of(**fields) for kind, fields in self._each(work, samples)]

    def fit_transform(self, X: Any, y: Any = None) -> list[Any]:
        """Fit, then transform."""
        samples = self._samples(X)
        self.fit(samples, y)
        # Fitting a Pipeline comes here for every step, and its results are seldom looked at. So
        # the work waits, where nothing can tell: the stage is ours, and all it reads is frozen.
        if not (self.__module__.startswith("qrskit.") and all(map(can_wait, samples))):
            return self.transform(samples)
        return postponed(copy.deepcopy(self)._apply, samples)

    def _apply(self, sample: Any) -> Any:
        design_rate(sample.fs, sample.time_scale)
        return self._process(sample) if sample.signal.ndim == 1 else self._process_leads(sample)

    def _process_leads(self, leads: Leads) -> Sample:
        """Each lead on its own. Where that finds beats, the leads vote on them."""
        results = [self._process(lead) for lead in leads]
        if isinstance(self, BeatStage):
            source = Source.of(leads)
            return source.with_beats(leads, vote(source, [each.beats for each in results]))
        fields = results[0].__getstate__()
        for name in ("signal", "feature"):
            arrays = [getattr(result, name) for result in results]
            same = arrays[0] is None or np.may_share_memory(arrays[0], getattr(leads, name))
            fields[name] = (
                None if arrays[0] is None else getattr(leads, name) if same else np.array(arrays).T
            )
        return Leads(**fields, names=leads.names)

    def _transformed(self, most_bytes: int, item: Sample | OnDisk) -> tuple[Any, dict[str, Any]]:
        """The class and the fields of one result, which is all that a worker sends back."""
        given, checksum = item.read() if isinstance(item, OnDisk) else (item, 0)
        result = self._apply(given)
        if not isinstance(item, OnDisk) or result.signal.nbytes <= most_bytes:
            return type(result), vars(result)
        filters = item.filters + (() if isinstance(self, BeatStage) else (self._apply,))
        known = {name: getattr(result, name) for name in ("fs", "name", "beats", "time_scale")}
        return Recording, {
            **known,
            "_make": OnDisk(item.path, item.fs, checksum, filters, result.beats),
        }

    def _samples(self, X: Any) -> list[Any]:
        self._check_parameters()
        return as_samples(X, self.fs)

    def _each(
        self, work: Callable[[Any], _Result], samples: list[Any], threads: bool = False
    ) -> list[_Result]:
        # Kernels release the GIL, so threads serve unless the caller has chosen another backend.
        n_workers = effective_n_jobs(self.n_jobs) if len(samples) > 1 else 1
        if n_workers == 1:
            return [work(sample) for sample in samples]
        # Handing out a task can cost a tenth of doing it, so each worker gets only a few.
        batch_size = max(len(samples) // (4 * n_workers), 1)
        parallel = Parallel(
            self.n_jobs,
            prefer="threads",
            require="sharedmem" if threads else None,
            batch_size=batch_size,
        )
        return parallel(map(delayed(work), samples))

    def _labelled(self, X: Any, y: Any) -> Iterator[tuple[Any, Beats]]:
        samples = self._samples(X)
        for item, reference in zip(samples, as_references(y, len(samples)), strict=True):
            sample = item() if isinstance(item, OnDisk) else item
            design_rate(sample.fs, sample.time_scale)
            yield sample, as_beats("y", reference, sample.fs)

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import TransformerTags

        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.transformer_tags = TransformerTags(preserves_dtype=[])
        return tags


class BeatStage(Stage):
    """A stage that yields beats."""

    def predict(self, X: Any) -> list[Beats]:
        """The beats of each recording in ``X``."""
        return self._each(self._predicted, self._samples(X))

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """The gross F1 of the beats found in ``X`` against the reference beats ``y``, at 150 ms.

        ``sample_weight`` multiplies each recording's counts.
        """
        from qrskit.metrics import compare

        found = self.predict(X)
        results = map(compare, as_references(y, len(found)), found)
        counts = np.reshape([(2 * r.tp, r.fn + r.fp) for r in results], (-1, 2))
        weights = None if sample_weight is None else real_vector("sample_weight", sample_weight)
        if weights is not None and len(weights) != len(found):
            raise ValueError(
                f"sample_weight needs one weight for each of the {len(found)} recordings, "
                f"got {len(weights)}."
            )
        right, wrong = np.average(counts, 0, weights) if len(found) else (0, 0)
        return float(right / (right + wrong)) if right + wrong else float("nan")

    def _predicted(self, item: Sample | OnDisk) -> Beats:
        return self._apply(item() if isinstance(item, OnDisk) else item).beats
