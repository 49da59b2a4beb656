"""What WFDB's annotation symbols mean to a scorer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.episodes import is_one_of
from qrskit._core.normal import NORMAL_SYMBOLS

AAMI_CLASSES = {"N": NORMAL_SYMBOLS, "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}

_MARKS = "[]!+~|x()ptu`'^sT*D=\"@ "
_CLASS_OF = {symbol: name for name, symbols in AAMI_CLASSES.items() for symbol in symbols}


def aami_class(symbol: str, escape_beats: str = "N") -> str:
    """The AAMI class of a beat's symbol; one that WFDB does not define is unclassifiable.

    Atrial and junctional ``escape_beats`` are N in most papers, and S in WFDB's ``bxb``.
    """
    return escape_beats if symbol in ("e", "j") else _CLASS_OF.get(symbol, "Q")


def class_numbers(beats: Beats, side: str, escape_beats: str) -> NDArray[np.intp]:
    """Each beat's place in `AAMI_CLASSES`. ``side`` names the beats in an error."""
    symbols, which = np.unique(symbols_of(beats, side), return_inverse=True)
    classes = [aami_class(symbol, escape_beats) for symbol in symbols.tolist()]
    places = [list(AAMI_CLASSES).index(name) for name in classes]
    return np.array(places, np.intp)[which]


def symbols_of(beats: Beats, side: str) -> NDArray[Any]:
    """The ``symbol`` column, or an error that says how to get one."""
    if "symbol" not in beats.columns:
        raise ValueError(
            f"The {side} beats have no symbol column to group by. Read them with "
            "qrskit.read_beats, label them with BeatClassifier, or pass "
            "Beats(position, fs, symbol=...)."
        )
    return beats.symbol


def without_marks(beats: Beats) -> Beats:
    """``beats`` with its non-beat annotations dropped, or kept as flutter waves and episodes."""
    symbol = beats.columns.get("symbol")
    if symbol is None or not (marks := is_one_of(symbol, _MARKS)).any():
        return beats
    brackets = (symbol == "[") | (symbol == "]")
    episodes = []
    onset = np.inf
    for sample, bracket in zip(beats.sample[brackets], symbol[brackets], strict=True):
        if bracket == "[":
            onset = min(onset, sample)
        elif onset < np.inf:
            episodes.append((onset, sample + 1))
            onset = np.inf
    if onset < np.inf:
        episodes.append((onset, np.inf))
    return beats[~marks].replace(
        excluded=[*beats.excluded, *episodes],
        flutter_waves=np.concatenate([beats.flutter_waves, beats.position[symbol == "!"]]),
    )
