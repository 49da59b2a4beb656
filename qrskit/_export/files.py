"""Choose what of a pipeline can be exported, and write the files."""

import logging
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from sklearn.pipeline import Pipeline

from qrskit import __version__
from qrskit._blockwise import flattened
from qrskit._core.checks import FLAG, Number
from qrskit._export.constants import substitutions
from qrskit.detectors import SaadiDetector
from qrskit.io._atomic import check_writable, write_atomically
from qrskit.io._lead import StrPath, as_path
from qrskit.localizers import SlopeLocalizer

_NAMES = ("saadi.c", "saadi.h", "saadi_example.c")
_SIGNATURE = b"/* Written by qrskit.export_c "
_RATES = Number(100, 1000, unit="hertz")

log = logging.getLogger("qrskit")


def export_c(detector: Any, fs: float, folder: StrPath, *, tangents: bool = True) -> list[Path]:
    """Write a detector as integer C99 for a microcontroller, with its parameters as constants.

    Parameters
    ----------
    detector : SaadiDetector, Pipeline or fitted GridSearchCV
        Of a pipeline, the detector is exported, with the ``step``, ``qrs_width`` and ``polarity``
        of its `SlopeLocalizer`. The log names the steps that are left out.
    fs : float
        The device's sampling rate, from 100 to 1000 Hz. It need not be the rate of the tuning.
    folder : path
        It is made if need be. An earlier export in it is replaced, and no other file.
    tangents : bool
        Whether the C also times each beat between the samples, as Fonseca et al. published.

    Returns
    -------
    list of Path
        ``saadi.c``, ``saadi.h`` and ``saadi_example.c``.

    Examples
    --------
    >>> from qrskit.detectors import SaadiDetector
    >>> [path.name for path in export_c(SaadiDetector(alpha=0.9), 256, "firmware")]
    ['saadi.c', 'saadi.h', 'saadi_example.c']
    """
    saadi, localizer, others = _split(detector)
    _RATES.check("fs", fs)
    FLAG.check("tangents", tangents)
    saadi._check_parameters()
    localizer._check_parameters()
    values = substitutions(saadi, localizer, float(fs))
    values |= {"version": __version__, "tangents": int(tangents)}

    paths = _targets(as_path(folder))
    for path in paths:
        template = (resources.files(__package__) / f"{path.name}.in").read_text(encoding="ascii")
        write_atomically(path, Template(template).substitute(values).encode("ascii"))
    if others:
        log.warning("The C leaves out %s.", ", ".join(type(step).__name__ for step in others))
    return paths


def _split(estimator: Any) -> tuple[SaadiDetector, SlopeLocalizer, list[Any]]:
    """The detector, the localizer whose settings count, and the other steps."""
    steps = _steps(estimator)
    finder = next((step for step in steps if hasattr(step, "predict")), estimator)
    # A subclass may filter or decide in its own way, which the C would not follow.
    if type(finder) is not SaadiDetector:
        given = (
            f"the class {finder.__name__}" if isinstance(finder, type) else type(finder).__name__
        )
        raise TypeError(
            f"Cannot export {given} as C. The detectors that can be exported are: SaadiDetector "
            "(--detector saadi), as an instance, in a Pipeline or in a fitted search."
        )
    localizer = next((step for step in steps if type(step) is SlopeLocalizer), SlopeLocalizer())
    return finder, localizer, [step for step in steps if step not in (finder, localizer)]


def _steps(estimator: Any) -> list[Any]:
    estimator = getattr(estimator, "best_estimator_", estimator)
    if isinstance(estimator, Pipeline):
        return [inner for step in flattened(estimator) for inner in _steps(step)]
    return [estimator]


def _targets(folder: Path) -> list[Path]:
    """The files to write, once it is sure that each may be."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"Cannot export to {folder}: it is a file; name a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in _NAMES]
    for path in paths:
        check_writable(path)
        if path.exists() and not path.read_bytes().startswith(_SIGNATURE):
            raise FileExistsError(f"{path} is not from an export; move it, or name another folder.")
    return paths
