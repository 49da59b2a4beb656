"""Every way in which there could be a beat, with its evidence, and the chance of each."""

from typing import NamedTuple

import numpy as np

from qrskit._kernels.neural.sequence import gather, posterior
from qrskit.detectors._neural.rhythm import PAUSE
from qrskit.detectors._neural.templates import Floats, Indices

# scripts/fit_second_pass.py fits these two, on MIT-BIH with added noise.
WEIGHTS = np.array(
    [-1.15, -0.07, 1.71, 0.36, 0.19, 0.41, 0.26, -2.05, 2.38, 0.18, -2.75, 0.06, 0.73, 5.1, 0.77]
)
CEILING = np.array([1.91, 7.07, 4.78])


def features(logit: Floats, quiet: Floats, ratio: Floats, gain: Floats, clean: Floats) -> Floats:
    """A row of evidence for each way to be a beat, of which `WEIGHTS` make its log-odds.

    A template has a log-likelihood ``ratio``, a ``gain``, and a share from ``clean`` stretches. A
    candidate of the networks, which may have a shape never seen, has NaN as that share. ``quiet``
    goes from 0 in heavy noise to 1.
    """
    known, size = ~np.isnan(clean), np.log(gain)
    doubt, certainty = logit.clip(-8, 4), logit.clip(4, 12) - 4
    template = [known, doubt, certainty, quiet * doubt]
    template += [ratio.clip(max=0), ratio.clip(0, 8), ratio.clip(8, 30) - 8]
    template += [size.clip(min=0), size.clip(max=0), np.nan_to_num(clean)]
    other = [~known, doubt, certainty, quiet, quiet * doubt]
    return np.concatenate([np.array(template) * known, np.array(other) * ~known]).T


class Lattice(NamedTuple):
    """The ways in order of time, and the rhythm: as `posterior` takes them."""

    time: Floats
    shape: Indices
    features: Floats
    expected: Floats
    density: Floats
    conditions: Floats  # rows of 1, the quiet, and the commonest template's share from clean signal

    def chances(self, score: Floats, t_ref: float) -> tuple[Floats, float]:
        """Each way's probability, given its log-odds ``score``, and the log of the normalizer."""
        out, odds = np.empty(len(self.time)), np.exp(score.clip(-40, 40))
        rhythm = self.expected, self.density, PAUSE, t_ref
        return out, posterior(self.time, self.shape, odds, *rhythm, out)

    def beats(self, t_ref: float) -> tuple[Indices, Floats]:
        """The likeliest way of each possible beat, and the summed chance of all its ways."""
        return thinned(self.time, self.chances(self.features @ WEIGHTS, t_ref)[0], 0.1, t_ref)


def thinned(time: Floats, chance: Floats, reach: float, apart: float) -> tuple[Indices, Floats]:
    """The likeliest that lie ``apart``, each with the summed chance of those within ``reach``."""
    total, likely = np.empty(len(time)), np.flatnonzero(chance > 0.002)
    gather(time, chance, likely[np.argsort(-chance[likely], kind="stable")], reach, apart, total)
    kept = np.flatnonzero(total > 0.01)
    return kept, total[kept].clip(max=1)


def tempered(chance: Floats, ceiling: Floats | float) -> Floats:
    """``chance``, with its logit bent to stay within ``ceiling``, since the model can be wrong."""
    chance = chance.clip(1e-7, 1 - 1e-7)
    return 1 / (1 + np.exp(-ceiling * np.tanh(np.log(chance / (1 - chance)) / ceiling)))
