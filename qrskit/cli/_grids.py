"""The parameter values that ``qrskit tune`` tries."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sklearn.pipeline import Pipeline

from qrskit.cli._parser import UsageError
from qrskit.cli._pipelines import assignment, finder, parameters, parse_value
from qrskit.detectors import SaadiDetector

Grid = dict[str, list[Any]]

_SAADI = {
    "t_ref": [0.2, 0.25, 0.3],
    "rr_scale": [1.0, 1.2, 1.3],
    "alpha": [0.8, 0.9, 0.99],
    "beta": [0.4, 0.5, 0.6],
}
_DECISIVE = re.compile("t_ref|alpha|beta|.*threshold")
_FACTORS = (0.8, 1.25)
_MOST_AXES = 4


def given_grid(pipeline: Pipeline, axes: Sequence[str]) -> Grid:
    """The grid that each ``NAME=A,B,C`` adds values to."""
    grid: Grid = {}
    for axis in axes:
        name, text = assignment(pipeline, "--grid", axis)
        values = grid.setdefault(name, [])
        # A comma within brackets belongs to a value that is a list.
        for part in re.split(r",(?![^\[]*\])", text):
            if (value := parse_value(part.strip())) not in values:
                values.append(value)
    return grid


def default_grid(pipeline: Pipeline, settings: Sequence[str]) -> Grid:
    """A grid over the detector's decisions, without the parameters that ``--set`` fixes."""
    step, detector = finder(pipeline)
    axes = _SAADI if isinstance(detector, SaadiDetector) else _around(detector)
    fixed = {assignment(pipeline, "--set", setting)[0] for setting in settings}
    grid = {f"{step}__{name}": values for name, values in axes.items()}
    current = parameters(pipeline)
    grid = {name: sorted({*grid[name], current[name]}) for name in grid if name not in fixed}
    if not grid:
        raise UsageError("There is no parameter to search; name one, as in --grid t_ref=0.2,0.3.")
    return grid


def _around(detector: Any) -> Grid:
    """The legal values around the refractory period and each threshold."""
    grid: Grid = {}
    for name, value in detector.get_params(deep=False).items():
        if _DECISIVE.fullmatch(name) and isinstance(value, float) and len(grid) < _MOST_AXES:
            grid[name] = []
            for near in (float(f"{value * factor:.3g}") for factor in _FACTORS):
                with suppress(ValueError):
                    detector._legal[name].check(name, near)
                    grid[name].append(near)
    return grid
