"""Which lead to time each beat in, once the beats are known."""

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import BLOCK, FRAME, RATE, Band, read_bands
from qrskit._base.quality import USABLE, around, timing_lead
from qrskit._base.source import Source
from qrskit._core.beats import Beats

Floats = NDArray[np.float64]

# A beat's clarity is its contrast beyond that of noise. Noise seldom reaches the first of these,
# the lead that detected a beat is granted the second, and beyond the third timing gains nothing.
_PLAIN, _SEEN, _CLEAREST = 1.5, 2.0, 4.0
_NEARBY = 24  # beats on either side of an unclear one, for which the next lead is read
_AT_ONCE = 2048 * BLOCK
_AROUND = np.arange(-30, 31)  # samples of the band from a beat
_MEANS = np.array([(abs(_AROUND) <= 6) / 13, (abs(_AROUND) > 10) / 40], np.float32).T


def named_leads(source: Source, beats: Beats) -> NDArray[np.int16] | None:
    """The column ``lead``, if there is one and it is about these leads."""
    lead = beats.columns.get("lead")
    if lead is None or lead.dtype.kind not in "iu":
        return None
    known = lead.min(initial=0) >= 0 and lead.max(initial=0) < len(source.leads)
    return lead.astype(np.int16, copy=False) if known else None


def with_lead(beats: Beats) -> Beats:
    """With the column ``lead``, which the beats of `Leads` have even if there is only one."""
    return beats if "lead" in beats.columns else beats.replace(lead=np.zeros(len(beats), np.int16))


def choose_leads(source: Source, beats: Beats) -> tuple[NDArray[np.int16], NDArray[np.bool_]]:
    """The lead for each beat, and for each lead the beats that could be timed in it.

    Every change of lead costs precision, so one is kept for as long as it will do.
    """
    place, seen = beats.position * (RATE / source.rate), named_leads(source, beats)
    clarity = np.zeros((len(source.leads), len(beats)), np.float32)
    if seen is not None:
        clarity[0, seen == 0] = _CLEAREST  # until a doubt nearby has it measured
    for number, row in enumerate(clarity):
        unclear = clarity.max(axis=0) < USABLE * _CLEAREST
        if not unclear.any():
            break
        lead = source.only([number])
        for start, stop in around(unclear, _NEARBY):
            cuts = np.flatnonzero(np.diff(place[start:stop] // _AT_ONCE)) + 1
            own = np.concatenate([_contrast_in(lead, p) for p in np.split(place[start:stop], cuts)])
            # A single wide beat among clear ones is no reason to change.
            steady = np.minimum(2 * own, of_five(own))
            row[start:stop] = (steady - 1).clip(0.2, _CLEAREST) * (own > 0)
    usable = clarity >= np.maximum(USABLE * clarity.max(axis=0), _PLAIN)
    every = np.arange(len(beats))
    if seen is not None:
        clarity[seen, every] = clarity[seen, every].clip(_SEEN)
    chosen = timing_lead(clarity)
    usable[chosen, every] = True
    return chosen, usable


def contrast(band: Band, at: NDArray[np.intp]) -> Band:
    """By how many times the slopes at each of some marks exceed those around it."""
    slopes = np.diff(band).take(at[:, None] + _AROUND, mode="clip")
    inside, outside = (slopes**2 @ _MEANS).T
    return np.sqrt(inside / (outside + inside / 1000 + np.float32(1e-36)))


def _contrast_in(lead: Source, place: Floats) -> Band:
    """The contrast of each beat: none in a gap, and little in noise, which keeps other time."""
    first = max(int(place[0]) // BLOCK - 1, 0) * BLOCK
    band = read_bands(lead, first, (int(place[-1]) // BLOCK + 2) * BLOCK)
    at = np.rint(place - first).astype(np.intp)
    whole = band.present[0].take(np.add.outer(at, [-3, 3]) // FRAME, mode="clip").all(axis=1)
    return whole * contrast(band.values[0], at)


def of_five(values: Band) -> Band:
    """The median of each value and the two on either side."""
    ends = values.take([2, 1, len(values) - 2, len(values) - 3], mode="clip")
    padded = np.concatenate([ends[:2], values, ends[2:]])
    a, b, c, d, e = (padded[k : k + len(values)] for k in range(5))
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return e.clip(np.minimum(low, high), np.maximum(low, high))
