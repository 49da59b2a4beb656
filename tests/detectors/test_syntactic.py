import numpy as np
import pytest

from qrskit.detectors import SyntacticDetector

# Each letter lasts 20 ms: steep, gentle and flat pieces.
SLOPES = {"U": 1, "D": -1, "u": 0.2, "d": -0.2, "m": 0.4, "w": -0.4, "-": 0, ".": -0.1}


def parse(word):
    """The beats in ``word``, in letters from its start, when it stands amid plain complexes."""
    plain = ("UD" + "-" * 48) * 5
    text = plain + word.ljust(50, "-") + plain
    slope = np.repeat([SLOPES[letter] for letter in text], 2).astype(np.float32)
    rule = SyntacticDetector()._rule(100)
    rule.push(np.array([abs(slope), slope]))
    rule.finish()
    letters = np.frombuffer(rule.take_beats())[::2] / 2 - len(plain)
    return letters[(letters >= 0) & (letters < 50)].tolist()


@pytest.mark.parametrize(
    ("word", "beats"),
    [
        ("UD", [1]),
        ("DU", [1]),
        ("dUDu", [2]),  # the strongest of three peaks
        ("U--D", [2]),  # a clipped top
        ("U-u-d", [3.5]),  # a notched rise is as steep as its steepest part
        ("U", []),  # a step
        ("U-U", []),
        ("U..", []),  # too gentle for a leg
        ("U----D", []),  # two steps
        ("ud", []),  # no steep leg
        ("UD------------mw", [1]),  # a T wave
        ("UD------------UD", [1, 15]),
        ("UD--------------------mw", [1, 23]),
    ],
)
def test_grammar(vector_path, word, beats):
    assert parse(word) == beats
