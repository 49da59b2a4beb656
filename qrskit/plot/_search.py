"""The candidates of a parameter search, by what they miss and what they invent."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from qrskit._core.checks import OneOf
from qrskit.plot import _axes
from qrskit.plot._palette import INK, PALETTE


def grid_search(search: Any, *, by: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot sensitivity against positive predictivity for each candidate of a parameter search.

    Parameters
    ----------
    search : GridSearchCV, RandomizedSearchCV, or their ``cv_results_``
        Fitted, with ``sensitivity_scorer`` and ``ppv_scorer`` of `qrskit.metrics` in its
        ``scoring``. Bare results must name them ``"sensitivity"`` and ``"ppv"``.
    by : str, optional
        The parameter to colour by. By default, the one that accounts for most of the spread.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its data are the mean test scores in percent. The search's choice is ringed, or if it made
        none, the candidate of the highest F1.
    """
    results = getattr(search, "cv_results_", search)
    if not hasattr(results, "keys") or "params" not in results:
        raise TypeError(
            f"search must be a fitted GridSearchCV or its cv_results_, got {reprlib.repr(search)}. "
            "Call its fit(X, y) first."
        )
    scores = np.column_stack([_percent(search, results, name) for name in ("ppv", "sensitivity")])
    candidates = list(results["params"])
    names = list(dict.fromkeys(name for candidate in candidates for name in candidate))
    OneOf(None, *names).check("by", by)
    valid = np.isfinite(scores).all(axis=1)
    values = {
        name: np.array([_text(candidate.get(name, "default")) for candidate in candidates])
        for name in names
    }
    if by is None and names:
        by = min(names, key=lambda name: _unexplained(scores[valid], values[name][valid]))

    ax = _axes.prepare(ax, (6.5, 4.5))
    ax.set_xlabel("Positive predictivity, +P (%)")
    ax.set_ylabel("Sensitivity, Se (%)")
    if not valid.any():
        _axes.note(ax, "No candidate has both scores")
        return ax
    groups = values[by] if by else np.full(len(scores), "Candidate")
    labels = list(dict.fromkeys(groups.tolist()))
    colors: Any = PALETTE
    if len(labels) > len(colors):
        labels.sort(key=_number)
        colors = colormaps["viridis"](np.linspace(0, 0.9, len(labels)))
    for index, (label, color) in enumerate(zip(labels, colors, strict=False)):
        # Of a sampled parameter's many values, the legend lists a few.
        hidden = "_" * bool(index % -(-len(labels) // 10))
        x, y = scores[valid & (groups == label)].T
        _axes.mark(ax, x, y, hidden + label, "o", color, alpha=0.8, markeredgewidth=0)

    f1 = np.where(valid, scores.prod(axis=1) / scores.sum(axis=1).clip(1e-9), -1)
    best = getattr(search, "best_index_", np.argmax(f1))
    ring = {"markersize": 13, "fillstyle": "none", "markeredgewidth": 1.4}
    _axes.mark(ax, scores[[best], 0], scores[[best], 1], "Best", "o", INK, **ring)
    choice = ", ".join(f"{name.split('__')[-1]}={values[name][best]}" for name in names)
    ax.set_title(f"Best: {choice or 'the defaults'}", fontsize="small", loc="left", wrap=True)
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(nbins=6)
    ax.margins(0.08)
    look = {"frameon": False, "labelspacing": 0.8, "fontsize": "small", "title_fontsize": "small"}
    ax.legend(title=by, loc="upper left", bbox_to_anchor=(1, 1), **look)
    return ax


def _percent(search: Any, results: Any, metric: str) -> NDArray[np.float64]:
    scorers = getattr(search, "scorer_", None)
    named = scorers.items() if isinstance(scorers, Mapping) else ()
    keys = [key for key, scorer in named if getattr(scorer, "metric", None) == metric]
    for key in (*keys, metric):
        if f"mean_test_{key}" in results:
            return 100 * np.asarray(results[f"mean_test_{key}"], dtype=np.float64)
    raise ValueError(
        f"search has no {metric!r} score. Fit it with scoring={{'sensitivity': sensitivity_scorer, "
        "'ppv': ppv_scorer, 'f1': f1_scorer} and refit='f1', with the scorers of qrskit.metrics."
    )


def _unexplained(scores: NDArray[np.float64], groups: NDArray[Any]) -> float:
    """The variance of the scores among candidates that share a parameter's value."""
    parts = [scores[groups == label] for label in np.unique(groups)]
    squares = sum(float(((part - part.mean(axis=0)) ** 2).sum()) for part in parts)
    return squares / (len(scores) - len(parts)) if len(scores) > len(parts) else np.inf


def _text(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _number(label: str) -> float:
    try:
        return float(label)
    except ValueError:
        return np.inf
