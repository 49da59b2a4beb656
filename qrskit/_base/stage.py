"""The scikit-learn estimators that all stages derive from."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from qrskit._base.inputs import DeferredRecording, Recipe, as_recipes, as_references
from qrskit._base.parameters import Parametrized, parameter
from qrskit._core.beats import Beats, as_beats
from qrskit._core.checks import Number, design_rate
from qrskit._core.recording import Recording

_Result = TypeVar("_Result")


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

    def _process(self, recording: Recording) -> Recording:
        raise NotImplementedError

    def _learn(self, X: Any, y: Any) -> None:
        """Learn what holds across people; ``_labelled`` gives the examples one at a time."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from the recordings ``X`` and their beats ``y``, if there is anything to learn."""
        self._recipes(X)
        self._learn(X, y)
        return self

    def transform(self, X: Any) -> list[Recording]:
        """One new recording for each of ``X``. A file is read when its result is first used."""
        recipes = self._recipes(X)
        if any(recipe.steps or isinstance(recipe.source, str) for recipe in recipes):
            return self._deferred(recipes)
        return _each(Recipe.make, [recipe.then(self._apply, self.n_jobs) for recipe in recipes])

    def fit_transform(self, X: Any, y: Any = None) -> list[Recording]:
        """Fit, then transform. Each result is computed when it is first used."""
        X = list(X) if isinstance(X, Iterator) else X
        return self.fit(X, y)._deferred(self._recipes(X))

    def _apply(self, recording: Recording) -> Recording:
        design_rate(recording.fs, recording.time_scale)
        return self._process(recording)

    def _recipes(self, X: Any) -> list[Recipe]:
        self._check_parameters()
        return as_recipes(X, self.fs)

    def _deferred(self, recipes: list[Recipe]) -> list[Recording]:
        step = copy.copy(self)._apply
        return [DeferredRecording(recipe.then(step, self.n_jobs)) for recipe in recipes]

    def _labelled(self, X: Any, y: Any) -> Iterator[tuple[Recording, Beats]]:
        recipes = self._recipes(X)
        for recipe, reference in zip(recipes, as_references(y, len(recipes)), strict=True):
            recording = recipe.make()
            design_rate(recording.fs, recording.time_scale)
            yield recording, as_beats("y", reference, recording.fs)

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
        return _each(_beats, [recipe.then(self._apply, self.n_jobs) for recipe in self._recipes(X)])

    def score(self, X: Any, y: Any) -> float:
        """The gross F1 of the beats found in ``X`` against the reference beats ``y``, at 150 ms."""
        from qrskit.metrics import compare

        found = self.predict(X)
        results = list(map(compare, as_references(y, len(found)), found))
        return sum(results[1:], results[0]).f1 if results else float("nan")


def _beats(recipe: Recipe) -> Beats:
    beats = recipe.make().beats
    assert beats is not None
    return beats


def _each(work: Callable[[Recipe], _Result], recipes: list[Recipe]) -> list[_Result]:
    # Kernels release the GIL, so threads serve unless the caller has chosen another backend.
    n_workers = effective_n_jobs(recipes[0].n_jobs) if len(recipes) > 1 else 1
    if n_workers == 1:
        return [work(recipe) for recipe in recipes]
    # Handing out a task can cost a tenth of doing it, so each worker gets only a few.
    batch_size = max(len(recipes) // (4 * n_workers), 1)
    parallel = Parallel(recipes[0].n_jobs, prefer="threads", batch_size=batch_size)
    return parallel(map(delayed(work), recipes))
