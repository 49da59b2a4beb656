"""The second pass: where the networks are in doubt, look for this person's own beats and rhythm.

The constants here were chosen on the cases of scripts/fit_second_pass.py.
"""

from collections.abc import Iterator

import numpy as np

from qrskit._base.band import FRAME, RATE, Band
from qrskit._kernels.neural.matching import HOP, MOST_LEADS
from qrskit.detectors._neural.evidence import Candidates, pooled, widened
from qrskit.detectors._neural.lattice import WEIGHTS, Lattice, ceiling, features, tempered, thinned
from qrskit.detectors._neural.rhythm import corrected_intervals, interval_density, median_intervals
from qrskit.detectors._neural.templates import Floats, Indices, Mask, doubled, fits, in_run, learn

Found = tuple[Floats, Floats]
"""Places in samples of the band, and the chance of a beat at each."""

_HOP = HOP // 2  # samples of the band: 2.56 s
_DOUBT = -1.5, 2.5  # logits between these are in doubt
_LONGEST, _AROUND = 105, 35  # hops that are decided together, and learned from on either side
_LASTING = 16  # hops of doubt, from which on the rate is in doubt too
_LONE = 3  # seconds without another beat
_FAINT = -6  # the least sum of a template's ratio and the networks' logit
_SURE = 0.98  # the chance of a beat that templates learn from


def second_pass(found: Candidates, logits: Band, bands: Band, trust: Band, t_ref: float) -> Found:
    """The candidates, with those in doubtful stretches decided anew."""
    place, chance = found.place, found.chance
    for segment in segments(found, logits, bands, trust):
        low, high = place.searchsorted([segment.first, segment.last])
        ours = segment.merged(
            (place[low:high] - segment.first, chance[low:high]), segment.decide(t_ref), t_ref
        )
        place = np.concatenate([place[:low], ours[0] + segment.first, place[high:]])
        chance = np.concatenate([chance[:low], ours[1], chance[high:]])
    return place, chance


def segments(found: Candidates, logits: Band, bands: Band, trust: Band) -> Iterator["Segment"]:
    """Up to 4.5 minutes of doubt at a time, with enough signal around to learn from."""
    doubted = np.zeros(-(-bands.shape[1] // _HOP), bool)
    doubtful = (found.logit > _DOUBT[0]) & (found.logit < _DOUBT[1])
    if not doubtful.any():
        return
    doubted[(found.place[doubtful] / _HOP).astype(np.intp)] = True
    left, clean = np.flatnonzero(widened(doubted, 1)), ~widened(doubted, 3)
    while len(left):
        cut = left.searchsorted(left[0] + _LONGEST)
        some, left = left[:cut], left[cut:]
        around = min(max(3 * len(some), 12), _AROUND)
        hops = slice(max(some[0] - around, 0), some[-1] + 1 + around)
        yield Segment(found, logits, bands, trust, hops.start, some, clean[hops])


class Segment:
    """A stretch that has one set of templates. Places in it count from its ``first`` sample."""

    def __init__(
        self,
        found: Candidates,
        logits: Band,
        bands: Band,
        trust: Band,
        start: int,
        anew: Indices,
        clean: Mask,
    ) -> None:
        self.first, self.last = start * _HOP, (start + len(clean)) * _HOP
        self.anew, self.clean = np.zeros(len(clean), bool), clean
        self.anew[anew - start] = True
        self.lasting = len(anew) >= _LASTING
        here = slice(*found.place.searchsorted([self.first, self.last]))
        self.found = Candidates(found.place[here] - self.first, found.logit[here])
        frames = slice(self.first // FRAME, self.last // FRAME)
        leads = np.argsort(-trust[:, frames].sum(axis=1), kind="stable")[:MOST_LEADS]
        self.logits, self.trust = pooled(logits[frames]), trust[leads, frames]
        marks = self.found.place[self.found.logit > 0]
        self.signal = doubled([bands[lead, self.first : self.last] for lead in leads], marks)
        self.runs = in_run(self.signal[0], self.found.place[self.found.logit > -1])
        self.lattice: Lattice | None = None

    def decide(self, t_ref: float) -> Found:
        """Learn from the networks' beats, and where doubt lasts, again from those so found."""
        beats = result = self.found.place, self.found.chance
        for turn in range(1 + self.lasting):
            likely = beats[1] > 0.5
            lattice = self._lattice(beats[0][likely], beats[1][likely], self.lasting and not turn)
            if lattice is None:
                break
            self.lattice, (ways, chance) = lattice, lattice.beats(t_ref)
            limit = ceiling(lattice.conditions(ways, chance))
            result = lattice.time[ways] * RATE, tempered(chance, limit)
            if self.lasting and not turn:
                beats = self.merged(beats, (result[0], chance), t_ref)
        return self._without_templates(*result) if self.lattice is None else result

    def _without_templates(self, place: Floats, chance: Floats) -> Found:
        """Nothing recurs, so there may be no heart in the noise, least of all at a lone beat."""
        (likely,) = np.nonzero(chance > 0.5)
        far = np.diff(place[likely], prepend=0, append=len(self.anew) * _HOP) > _LONE * RATE
        chance[likely[far[1:] | far[:-1]]] **= 3
        return place, tempered(chance, 2.0) if self.lasting else chance

    def merged(self, old: Found, new: Found, t_ref: float) -> Found:
        """``new`` where it is decided anew, else ``old``. No beat is lost at a border."""
        sides = (self.anew[self._hop(each[0] + np.array([[-8], [8]]))] for each in (old, new))
        old_within, new_within = (each.sum(axis=0) for each in sides)
        keep, take = old_within <= (old[1] > _SURE), new_within > 0
        place, chance = (np.concatenate([a[keep], b[take]]) for a, b in zip(old, new, strict=True))
        order = place.argsort(kind="stable")
        kept, chance = thinned(place[order], chance[order], 0, t_ref * RATE)
        return place[order[kept]], chance

    def _hop(self, place: Floats) -> Indices:
        return (place / _HOP).astype(np.intp).clip(0, len(self.anew) - 1)

    def _lattice(self, place: Floats, chance: Floats, track: bool) -> Lattice | None:
        if len(place) < 6:
            return None
        # Beats in noise count for little, and for less if there are enough clean ones.
        clean, sure = self.clean[self._hop(place)], chance > _SURE
        weight = np.where(clean, 1, 0.1 if np.count_nonzero(clean & sure) >= 20 else 0.25)
        templates = learn(self.signal, self.trust, place, (weight * sure).astype(np.float32), clean)
        n_shapes, looked = len(templates.waves), widened(self.anew, 1)
        if not n_shapes:
            return None
        hops = np.flatnonzero(looked)
        matched, clarity = fits(self.signal, self.trust, templates, hops)
        matched = np.vstack([matched, self.logits[(matched[0] / FRAME).astype(np.intp)]])
        matched = matched[:, matched[2] + matched[4].clip(-12, 8) > _FAINT]
        others = looked[self._hop(self.found.place)]
        unmatched = np.broadcast_arrays(
            self.found.place[others], n_shapes, 0, 1, self.found.logit[others]
        )
        ways = np.concatenate([matched, unmatched], axis=1)
        if not ways.size:
            return None
        where, number, ratio, gain, logit = ways[:, ways[0].argsort(kind="stable")]
        shape, offered = number.astype(np.intp), where / RATE
        quiet = (np.interp(where, (hops + 0.5) * _HOP, np.log(clarity + 1e-9)) / 4).clip(0, 1)
        run = np.asarray(np.interp(where, *self.runs))
        evidence = features(
            logit, quiet, ratio, gain, np.append(templates.clean, np.nan)[shape], run
        )

        time = templates.place / RATE
        expected = median_intervals(time)
        if track:
            score = evidence @ WEIGHTS + np.log(0.2 * np.append(templates.share, 0.05))[shape]
            expected = corrected_intervals(time, expected, clean, offered, score)
        weight = np.where(clean, 1, 2 * weight * chance**2)
        density = interval_density(time, templates.shape, weight, expected, n_shapes + 1)
        return Lattice(offered, shape, evidence, np.interp(offered, time, expected), density, ratio)
