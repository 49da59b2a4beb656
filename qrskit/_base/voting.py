"""One list of beats from a detector's beats in each of several leads."""

from collections.abc import Sequence

import numpy as np

from qrskit._base.quality import USABLE, quality_at
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.spans import common

_SAME_BEAT = 0.13  # seconds between two leads' marks on one complex, at most


def vote(source: Source, found: Sequence[Beats]) -> Beats:
    """The beats that most of the leads have, when each counts by its quality at that moment.

    A beat keeps the mark and the columns of the best lead that has it, which ``lead`` names.
    """
    lead = np.repeat(np.arange(len(found), dtype=np.int16), list(map(len, found)))
    position = np.concatenate([beats.position for beats in found])
    order = position.argsort(kind="stable")
    position, lead, reach = position[order], lead[order], _SAME_BEAT * source.rate
    quality = quality_at(source, position)[0]
    votes = quality**3 * (quality >= USABLE * quality.max(axis=0))
    agree = [
        np.diff(beats.position.searchsorted([position - reach, position + reach]), axis=0)[0] > 0
        for beats in found
    ]
    support = votes * agree
    kept = (2 * support.sum(axis=0) > votes.sum(axis=0)) & (support.argmax(axis=0) == lead)
    # Where two leads are about as good, each may be the best at its own mark.
    again = np.flatnonzero(kept)[1:][
        (np.diff(position[kept]) <= reach) & (np.diff(lead[kept]) != 0)
    ]
    kept[again] = False
    columns = {
        name: np.concatenate([beats.columns[name] for beats in found])[order][kept]
        for name in found[0].columns
    }
    gaps = common([beats.gaps for beats in found])
    return Beats._trusted(position[kept], source.fs, gaps, **columns, lead=lead[kept])
