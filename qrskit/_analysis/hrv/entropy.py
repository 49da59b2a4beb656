"""Sample entropy (Richman and Moorman, 2000), in time that is linear in the number of beats."""

import math
from typing import NamedTuple

import numpy as np

from qrskit._analysis.hrv.tachogram import Floats, Tachogram

_DIMENSION = 2  # intervals in a template
_TOLERANCE = 0.2  # times SDNN
_FEWEST = 100  # templates
_EXACT = 10_000  # the most templates that are all compared with one another
_GROUP = 2000  # templates in a group, where there are more


class Entropy(NamedTuple):
    sample_entropy: float = math.nan


def entropy(span: Tachogram) -> Entropy:
    """Minus the logarithm of the chance that two templates which match go on to match.

    That chance is a ratio of two counts over all pairs of templates. Where there are too many
    pairs, the templates are dealt at random into groups, and the pairs within each are counted.
    Every template still takes part, and every pair is as likely to, so neither count is favoured.
    """
    templates = span.successive(_DIMENSION + 1)
    if len(templates) < _FEWEST or not span.varies:
        return Entropy()
    tolerance = _TOLERANCE * span.known.std(ddof=1)

    groups = [templates]
    if len(templates) > _EXACT:
        shuffled = np.random.default_rng(0).permutation(templates)
        groups = np.array_split(shuffled, math.ceil(len(templates) / _GROUP))
    n_matches = sum(_matching_pairs(group[:, :_DIMENSION], tolerance) for group in groups)
    n_continued = sum(_matching_pairs(group, tolerance) for group in groups)
    return Entropy(math.log(n_matches / n_continued)) if n_continued else Entropy()


def _matching_pairs(templates: Floats, tolerance: float) -> int:
    """How many pairs of different templates are within ``tolerance`` in every interval."""
    from scipy.spatial import KDTree

    tree = KDTree(templates)
    with_themselves = tree.count_neighbors(tree, tolerance, p=math.inf)
    return (int(with_themselves) - len(templates)) // 2
