"""Beat-by-beat comparison with reference annotations, and its statistics."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.beats import Beats, as_beats
from qrskit._core.checks import HERTZ, Number, OneOf
from qrskit._core.public import Public
from qrskit.metrics._labels import AAMI_CLASSES, aami_class, symbols_of
from qrskit.metrics._pairing import Pairing

if TYPE_CHECKING:
    import pandas as pd

MATCH_WINDOW = 0.15
JITTER_WINDOW = 0.04
SECONDS = Number(0, unit="seconds")


class Tally(NamedTuple):
    """How many reference beats of one kind were found (``tp``) and missed (``fn``)."""

    tp: int
    fn: int

    @property
    def sensitivity(self) -> float:
        """The share that was found."""
        return _ratio(self.tp, self.tp + self.fn)


class LabelScore(NamedTuple):
    """How often one label was rightly given (``tp``), not given (``fn``) and wrongly given."""

    tp: int
    fn: int
    fp: int

    @property
    def sensitivity(self) -> float:
        """Se: the share of that class's reference beats that got the label."""
        return _ratio(self.tp, self.tp + self.fn)

    @property
    def ppv(self) -> float:
        """+P: the share of the labels that were right."""
        return _ratio(self.tp, self.tp + self.fp)


class Comparison(metaclass=Public):
    """The result of `compare`, for one recording or, added up, for several.

    ``a + b`` and ``sum(results)`` pool the counts, which gives gross statistics. Ratios run from
    0 to 1, and are NaN where they have no denominator.

    Attributes
    ----------
    tp, fn, fp : int
        The beats found, the beats missed, and the false detections.
    """

    def __init__(self, pairings: Iterable[Pairing] = ()) -> None:
        self._pairings = tuple(pairings)
        self.tp = self.fn = self.fp = 0
        for pairing in self._pairings:
            self.tp += pairing.tp
            self.fn += pairing.fn
            self.fp += pairing.fp

    @property
    def sensitivity(self) -> float:
        """Se: the share of reference beats that were found."""
        return _ratio(self.tp, self.tp + self.fn)

    @property
    def ppv(self) -> float:
        """+P, the positive predictive value: the share of detections that are beats."""
        return _ratio(self.tp, self.tp + self.fp)

    @property
    def f1(self) -> float:
        """The harmonic mean of Se and +P: ``2 tp / (2 tp + fn + fp)``."""
        return _ratio(2 * self.tp, 2 * self.tp + self.fn + self.fp)

    @property
    def records(self) -> list[Comparison]:
        """The results that were added up, one a recording."""
        return [Comparison([pairing]) for pairing in self._pairings]

    @property
    def average_sensitivity(self) -> float:
        """The mean of the recordings' Se, where it is defined."""
        return _mean(record.sensitivity for record in self.records)

    @property
    def average_ppv(self) -> float:
        """The mean of the recordings' +P, where it is defined."""
        return _mean(record.ppv for record in self.records)

    @property
    def average_f1(self) -> float:
        """The mean of the recordings' F1, where it is defined."""
        return _mean(record.f1 for record in self.records)

    @property
    def by_symbol(self) -> dict[str, Tally]:
        """The reference beats of each symbol, the commonest first."""
        tallies = self._tallies(lambda symbol, escape_beats: symbol)
        return dict(sorted(tallies.items(), key=lambda item: (-sum(item[1]), item[0])))

    @property
    def by_class(self) -> dict[str, Tally]:
        """The reference beats of each AAMI class: N, S, V, F and Q."""
        tallies = self._tallies(aami_class)
        return {name: tallies.get(name, Tally(0, 0)) for name in AAMI_CLASSES}

    @property
    def confusion(self) -> pd.DataFrame:
        """Beats by AAMI class: a row for each in the reference, and a column for each detected.

        The column ``none`` has the missed beats, and the row ``none`` the false detections.
        """
        import pandas as pd

        names = [*AAMI_CLASSES, "none"]
        counts = np.zeros((len(names), len(names)), np.intp)
        counts += sum(pairing.confusion() for pairing in self._pairings)
        return pd.DataFrame(
            counts, pd.Index(names, name="reference"), pd.Index(names, name="detected")
        )

    @property
    def by_label(self) -> dict[str, LabelScore]:
        """Se and +P of the labels ``V`` and ``S``, by the rules of ANSI/AAMI EC57.

        Neither is wrong on a reference beat of class Q, nor is ``V`` on a fusion beat.
        """
        table, scores = self.confusion, {}
        for label, free in (("V", ["F", "Q"]), ("S", ["Q"])):
            given, due = table[label].drop(free), table.loc[label]
            tp = int(given[label])
            scores[label] = LabelScore(tp, int(due.sum()) - tp, int(given.sum()) - tp)
        return scores

    @property
    def timing_error(self) -> NDArray[np.float64]:
        """Detected minus reference time for each beat found, in seconds."""
        return np.concatenate([[], *(pairing.timing_error() for pairing in self._pairings)])

    @property
    def jitter(self) -> float:
        """The pooled standard deviation of the timing errors of up to 40 ms, in seconds."""
        return self._jitter(JITTER_WINDOW)

    @property
    def missed(self) -> Beats:
        """The reference beats that count as missed, for one recording."""
        pairing = self._single("missed")
        return pairing.reference[pairing.outcome().missed]

    @property
    def false(self) -> Beats:
        """The detections that count as false, for one recording."""
        pairing = self._single("false")
        return pairing.detected[pairing.outcome().false]

    def _single(self, name: str) -> Pairing:
        if len(self._pairings) != 1:
            raise ValueError(
                f"{name} belongs to one recording, and this result pools {len(self._pairings)}. "
                f"Use result.records[i].{name}."
            )
        return self._pairings[0]

    def _jitter(self, window: float) -> float:
        squares, degrees = 0.0, 0
        for pairing in self._pairings:
            error = pairing.timing_error()
            # An error of exactly the window is inside it, however the subtraction rounded.
            error = error[np.abs(error) <= window + 1e-9]
            if len(error) > 1:
                squares += float(np.sum((error - error.mean()) ** 2))
                degrees += len(error) - 1
        return math.sqrt(_ratio(squares, degrees))

    def _tallies(self, kind_of: Callable[[str, str], str]) -> dict[str, Tally]:
        found: Counter[str] = Counter()
        missed: Counter[str] = Counter()
        for pairing in self._pairings:
            symbol, outcome = symbols_of(pairing.reference, "reference"), pairing.outcome()
            for tally, beats in ((found, outcome.found), (missed, outcome.missed)):
                for name, n in Counter(symbol[beats].tolist()).items():
                    tally[kind_of(name, pairing.escape_beats)] += n
        return {kind: Tally(found[kind], missed[kind]) for kind in found + missed}

    def __getstate__(self) -> dict[str, Any]:
        return {"records": [pairing.stored() for pairing in self._pairings]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "records" in state:
            Comparison.__init__(self, map(Pairing.restored, state["records"]))
        else:
            self.__dict__.update(state)

    def __add__(self, other: Comparison) -> Comparison:
        if not isinstance(other, Comparison):
            return NotImplemented
        total = Comparison()
        total._pairings = self._pairings + other._pairings
        total.tp, total.fn, total.fp = self.tp + other.tp, self.fn + other.fn, self.fp + other.fp
        return total

    def __radd__(self, other: int) -> Comparison:
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __repr__(self) -> str:
        return (
            f"Comparison(tp={self.tp}, fn={self.fn}, fp={self.fp}, "
            f"sensitivity={self.sensitivity:.4f}, ppv={self.ppv:.4f}, f1={self.f1:.4f})"
        )


def compare(
    reference: Beats | ArrayLike,
    detected: Beats | ArrayLike,
    *,
    window: float = MATCH_WINDOW,
    start: float = 0.0,
    fs: float | None = None,
    escape_beats: str = "N",
) -> Comparison:
    """Pair detections with reference beats one to one, and count as WFDB's ``bxb`` does.

    Parameters
    ----------
    reference, detected : Beats or array-like
        The beats of one recording. Their rates may differ. Bare sample indices are sorted and
        merged.
    window : float
        How far apart a pair may be, in seconds.
    start : float
        When scoring starts, in seconds. ANSI/AAMI EC57 uses 300.
    fs : float, optional
        The rate of bare indices, in hertz. By default, that of the other side.
    escape_beats : {"N", "S"}
        The class of atrial and junctional escape beats (``e`` and ``j``) in ``by_class``,
        ``confusion`` and ``by_label``. Most papers count them as N, and ``bxb`` as S.

    Returns
    -------
    Comparison
        The counts and ratios. Add those of several recordings for gross statistics.

    Notes
    -----
    Pairing works on whole samples of the reference's rate. Episodes of ventricular flutter
    (``excluded``, or ``[`` to ``]`` in ``symbol``) are left out, and so are annotations that
    are not beats. Missing a flutter wave is free; detecting one outside an episode is false.

    Examples
    --------
    >>> result = compare([100, 400, 700, 1000], [102, 399, 850, 1001], fs=360)
    >>> result.tp, result.fn, result.fp
    (3, 1, 1)
    >>> result.missed.sample
    array([700])
    >>> (result + compare([100], [100], fs=250)).sensitivity
    0.8
    """
    SECONDS.check("window", window)
    SECONDS.check("start", start)
    OneOf("N", "S").check("escape_beats", escape_beats)
    if fs is not None:
        HERTZ.check("fs", fs)
    elif isinstance(reference, Beats):
        fs = reference.fs
    elif isinstance(detected, Beats):
        fs = detected.fs
    else:
        raise ValueError(
            "reference and detected are both bare sample indices, so their rate is unknown. "
            "Pass fs= in hertz, or give either as Beats."
        )
    if not isinstance(reference, Beats):
        reference = as_beats("reference", reference, fs)
    if not isinstance(detected, Beats):
        detected = as_beats("detected", detected, fs)
    return Comparison([Pairing(reference, detected, window, start, escape_beats)])


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan


def _mean(values: Iterable[float]) -> float:
    defined = [value for value in values if not math.isnan(value)]
    return _ratio(sum(defined), len(defined))
