"""The second pass: where the networks are in doubt, look for this person's own beats and rhythm."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import Band
from qrskit._kernels.neural.matching import BEFORE, EDGE, HOP, MOST_LEADS, WIDTH, match, subtract
from qrskit._kernels.neural.network import FRAME, RATE
from qrskit._kernels.neural.sequence import gather, posterior
from qrskit._kernels.neural.shapes import SLOTS, cluster, double_rate
from qrskit.detectors._neural import rhythm
from qrskit.detectors._neural.evidence import Candidates, Floats, Mask, pooled, widened
from qrskit.detectors._neural.rhythm import expected_intervals, interval_density

Indices = NDArray[np.intp]

P = dict(
    sure=4.6,
    low=-3.0,
    reach=1,
    clean=3,
    limit=0.15,
    loose=0.3,
    minmass=2,
    noisy=0.25,
    rounds=2,
    learn=0.98,
    least=3,
    share=0.03,
    floor=-8.0,
    nt=4,
    seg=70,
    around=35,
    keep=-9.0,
)
_POINTS = 2 * RATE  # a second
_HALF_WAY = (np.sinc(np.arange(-5.5, 6)) * np.kaiser(12, 4)).astype(np.float32)
_WINDOW = np.arange(WIDTH) - BEFORE
WEIGHTS = np.zeros((2, 34))
WEIGHTS[:, :17] = [-2, 0.2, 0.4, 0.3, 0, -4, 0.5, 0.5, 0.4, 0, 0.5, 0.5, 0.3, -1, 0, 0, 0]
WEIGHTS[:, 22] = 5


class Templates(NamedTuple):
    """The commonest shapes first. Beats of no template have the shape ``len(waves)``."""

    waves: Band  # (n_templates, n_leads, WIDTH)
    mass: Floats
    clean: Floats  # the share of each one's mass that is from clean stretches
    place: Indices
    shape: Indices


class Lattice(NamedTuple):
    """Every way to be a beat, in order of time, with the evidence for it and the rhythm's model."""

    time: Floats
    shape: Indices
    features: Floats
    expected: Floats
    density: Floats

    def chances(self, score: Floats, t_ref: float) -> tuple[Floats, float]:
        out = np.empty(len(self.time))
        odds = np.exp(score.clip(-40, 40)) / self.expected
        model = self.expected, self.density, rhythm.P["pause"], t_ref
        return out, posterior(self.time, self.shape, odds, *model, out)


def segments(found: Candidates, n_hops: int) -> Iterator[tuple[int, int, Mask, Mask]]:
    """Stretches, in hops, to learn from; which of their hops to decide anew; and which are clean."""
    doubted = np.zeros(n_hops, bool)
    doubtful = (found.logit > P["low"]) & (found.logit < P["sure"])
    doubted[(found.place[doubtful] * (2 / HOP)).astype(np.intp)] = True
    redone, clean = np.flatnonzero(widened(doubted, P["reach"])), ~widened(doubted, P["clean"])
    while len(redone):
        some, redone = np.split(redone, [redone.searchsorted(redone[0] + P["seg"])])
        around = min(max(3 * len(some), 15), P["around"])
        start, stop = max(some[0] - around, 0), min(some[-1] + 1 + around, n_hops)
        anew = np.zeros(stop - start, bool)
        anew[some - start] = True
        yield start, stop, anew, clean[start:stop]


def second_pass(found, logits, bands, trust, t_ref, log=None):
    """Each candidate's place and probability."""
    place, chance = found.place, 1 / (1 + np.exp(-found.logit.astype(np.float64)))
    size = HOP // 2
    for start, stop, anew, clean in segments(found, -(-bands.shape[1] // size)):
        first, last = start * size, stop * size
        frames = slice(first // FRAME, last // FRAME)
        low, high = found.place.searchsorted([first, last])
        here = Candidates(found.place[low:high] - first, found.logit[low:high])
        segment = Segment(bands[:, first:last], logits[frames], trust[:, frames], here, anew, clean)
        result = segment.decide(t_ref, log, first)
        if result is not None:
            low, high = place.searchsorted([first, last])
            old = segment.replaced(place[low:high] - first, chance[low:high], *result, t_ref)
            place = np.concatenate([place[:low], old[0] + first, place[high:]])
            chance = np.concatenate([chance[:low], old[1], chance[high:]])
    return place, chance


class Segment:
    def __init__(self, bands, logits, trust, found, anew, clean):
        leads = np.argsort(-trust.mean(axis=1), kind="stable")[:MOST_LEADS]
        self.trust, self.found, self.anew, self.clean = trust[leads], found, anew, clean
        self.logits = pooled(logits)
        self.signal = np.empty((len(leads), 2 * bands.shape[1] + 2 * EDGE), np.float32)
        marks = found.place[found.logit > 0].astype(np.intp)
        for row, lead in zip(self.signal, leads, strict=True):
            sizes = abs(bands[lead, marks[:: len(marks) // 32 + 1, None] + np.arange(-3, 1)]).max(
                axis=1
            )
            sizes = sizes[sizes > 0]
            double_rate(
                bands[lead],
                _HALF_WAY,
                1 / np.sort(sizes)[len(sizes) // 2] if len(sizes) else 0,
                row,
            )

    def hop(self, place):
        return (place * (2 / HOP)).astype(np.intp).clip(0, len(self.anew) - 1)

    def replaced(self, place, chance, new_place, new_chance, t_ref):
        old = ~self.anew[self.hop(place)]
        # Each side offers what lies just across a border, so that no beat is lost in it.
        new = self.anew[self.hop(new_place - 8)] | self.anew[self.hop(new_place + 8)]
        old |= ~self.anew[self.hop(place - 8)] & (chance > 0.99) | ~self.anew[
            self.hop(place + 8)
        ] & (chance > 0.99)
        place, chance = (
            np.concatenate([place[old], new_place[new]]),
            np.concatenate([chance[old], new_chance[new]]),
        )
        order = place.argsort(kind="stable")
        return thinned(place[order], chance[order], 0, t_ref * RATE)

    def decide(self, t_ref, log, first):
        place, chance = self.found.place, 1 / (1 + np.exp(-self.found.logit.astype(np.float64)))
        result = None
        for turn in range(P["rounds"]):
            lattice = self.lattice(place[chance > 0.5], chance[chance > 0.5], turn)
            if lattice is None:
                break
            if log is not None:
                log.append((turn, first, self, lattice))
            each, _ = lattice.chances(lattice.features @ WEIGHTS[min(turn, 1)], t_ref)
            time, total = thinned(lattice.time, each, 0.1, t_ref)
            result = time * RATE, total
            place, chance = self.replaced(place, chance, *result, t_ref)
            if self.anew.sum() < 8:
                break
        return result

    def templates(self, place, chance):
        at = np.rint(2 * place).astype(np.intp) + EDGE
        clean = self.clean[self.hop(place)]
        weight = (np.where(clean, 1, P["noisy"]) * (chance > P["learn"])).astype(np.float32)
        trust = np.ascontiguousarray(self.trust[:, (place / FRAME).astype(np.intp)] ** 2)
        slot = np.empty(len(at), np.intp)
        cluster(
            self.signal,
            trust,
            np.argsort(-weight * chance, kind="stable"),
            weight,
            np.where(clean, P["limit"], P["loose"]).astype(np.float32),
            at,
            slot,
        )
        members = (slot == np.arange(SLOTS)[:, None]) * weight
        mass = members.sum(axis=1, dtype=np.float64)
        best = np.argsort(-mass, kind="stable")[: P["nt"]]
        best = best[
            (np.count_nonzero(members[best], axis=1) >= P["least"])
            & (mass[best] >= np.minimum(P["share"] * mass.sum(), P["minmass"]))
        ]
        shape = np.full(SLOTS + 1, len(best))
        shape[best] = np.arange(len(best))
        shares = members[best] * trust[:, None] + np.float32(1e-20)
        waves = shares @ self.signal[:, at[:, None] + _WINDOW] / shares.sum(axis=2, keepdims=True)
        return Templates(
            np.ascontiguousarray(waves.swapaxes(0, 1)),
            mass[best],
            members[best] @ clean / mass[best],
            at,
            shape[slot],
        )

    def lattice(self, place, chance, turn):
        if len(place) < 6:
            return None
        templates = self.templates(place, chance)
        n_shapes = len(templates.waves)
        if not n_shapes:
            return None
        noise = self.signal.copy()
        subtract(noise, templates.waves, templates.place, templates.shape)
        looked = widened(self.anew, 1)
        hops = np.flatnonzero(looked)
        trust = np.add.reduceat(
            self.trust, np.arange(0, self.trust.shape[1], HOP // 2 // FRAME), axis=1
        )[:, hops]
        trust = np.ascontiguousarray(trust / (trust.max(axis=0) + np.float32(1e-20)))
        clarity, rows = np.empty(len(hops), np.float32), np.empty((len(hops) * 400, 4), np.float32)
        count = match(
            self.signal, noise, templates.waves, hops * HOP + EDGE, trust, P["floor"], clarity, rows
        )
        at, shape, ratio, gain = rows[:count].T.astype(np.float64)
        shape = shape.astype(np.intp)
        main = abs(templates.waves[:, 0, BEFORE - 10 : BEFORE + 11]).argmax(axis=1) - 10
        where = ((at + main[shape] - EDGE) / 2).clip(0, len(self.logits) * FRAME - 1)
        logit = self.logits[(where / FRAME).astype(np.intp)]
        keep = ratio + logit.clip(-12, 8) > P["keep"]
        others = looked[self.hop(self.found.place)]
        n_others = np.count_nonzero(others)
        where = np.concatenate([where[keep], self.found.place[others]])
        order = where.argsort(kind="stable")
        where = where[order]
        shape, ratio, gain, logit = (
            np.concatenate([ours[keep], theirs])[order]
            for ours, theirs in [
                (shape, np.full(n_others, n_shapes)),
                (ratio, np.zeros(n_others)),
                (gain, np.ones(n_others)),
                (logit, self.found.logit[others]),
            ]
        )
        quiet = (np.interp(where, (hops + 0.5) * HOP / 2, np.log(clarity + 1e-9)) / 4).clip(0, 1)
        known = shape < n_shapes
        clean = np.append(templates.clean, 0)[shape]
        mass = np.append(np.log(templates.mass / templates.mass.sum()), 0)[shape]
        support = np.log(templates.mass[0] / P["noisy"] / (len(self.logits) * FRAME / RATE)).clip(
            -3, 0
        )
        network = [
            np.ones(len(where)),
            logit.clip(-12, -4) + 4,
            logit.clip(-4, 4),
            logit.clip(4, 12) - 4,
            np.full(len(where), support),
        ]
        fit = [
            ratio.clip(max=0),
            ratio.clip(0, 8),
            ratio.clip(8, 30) - 8,
            np.log(gain).clip(0),
            np.log(gain).clip(max=0),
            clean,
            mass,
        ]
        features = np.array([*(np.array(network) * known), *(np.array(network) * ~known), *fit])
        features = np.concatenate([features, features * quiet]).T
        time = (templates.place - EDGE + np.append(main, 0)[templates.shape]) / _POINTS
        time = np.maximum.accumulate(time)
        expected = expected_intervals(time, rhythm.P["near"][min(turn, 1)])
        weight = np.where(self.clean[self.hop(place)], 1, 0.5 * chance**2)
        density = interval_density(time, templates.shape, weight, expected, n_shapes + 1)
        return Lattice(
            where / RATE, shape, features, np.interp(where / RATE, time, expected), density
        )


def thinned(place, chance, reach, apart):
    total = np.empty(len(place))
    likely = np.flatnonzero(chance > 0.002)
    gather(place, chance, likely[np.argsort(-chance[likely], kind="stable")], reach, apart, total)
    return place[total > 0.01], total[total > 0.01].clip(max=1)
