import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qrskit import Beats
from qrskit._kernels.windows import match
from qrskit.metrics import Comparison, compare

samples = st.lists(st.integers(0, 300), max_size=30, unique=True).map(sorted)


def counts(result):
    return result.tp, result.fn, result.fp


def plain_pairs(reference, detected, window):
    """The pairing rule, on two queues."""
    ours, theirs = [*reference, math.inf, math.inf], [*detected, math.inf, math.inf]
    pairs = []
    while max(ours[0], theirs[0]) < math.inf:
        (r, r2), (d, d2) = ours[:2], theirs[:2]
        rival = abs(r - d2) if d < r else abs(d - r2)
        if abs(r - d) <= window and (abs(r - d) < rival or abs(r2 - d2) < rival):
            pairs.append((ours.pop(0), theirs.pop(0)))
        else:
            (theirs if d < r else ours).pop(0)
    return pairs


def test_counts_are_those_of_bxb(data):
    cases = [json.loads(line) for line in (data / "bxb_cases.jsonl").read_text().splitlines()]
    assert len(cases) == 60
    for case in cases:
        reference = Beats(case["reference"], case["fs"], symbol=list(case["symbols"]))
        result = compare(reference, case["detections"], start=case["start"])
        assert counts(result) == (case["tp"], case["fn"], case["fp"])
        assert (len(result.timing_error), len(result.missed), len(result.false)) == counts(result)


@given(samples, samples, st.integers(0, 40))
def test_kernel_follows_the_rule(reference, detected, window):
    partner = np.empty(len(reference), np.intp)
    found = match.pair(np.array(reference, float), np.array(detected, float), window, 0, partner)
    pairs = [(r, detected[j]) for r, j in zip(reference, partner, strict=True) if j >= 0]
    assert pairs == plain_pairs(reference, detected, window)
    assert found == (len(pairs), 0, 0)


@given(samples, samples, st.integers(0, 320))
def test_counts_agree_with_the_beats_listed(reference, detected, start):
    result = compare(reference, detected, fs=100, start=start / 100)
    assert result.tp + result.fn == sum(sample >= start for sample in reference)
    assert (len(result.timing_error), len(result.missed), len(result.false)) == counts(result)


@pytest.mark.parametrize(("offset", "tp"), [(54, 1), (54.4, 1), (54.5, 0), (-54, 1), (-55, 0)])
def test_window_is_inclusive_in_whole_samples(offset, tp):
    assert compare([1000], [1000 + offset], fs=360).tp == tp


@pytest.mark.parametrize(
    ("reference", "detected", "expected"),
    [
        ([20, 105, 200], [20, 98, 200], (2, 0, 0)),
        ([98, 200], [103, 200], (1, 0, 0)),
        ([98, 200], [120, 200], (1, 0, 1)),
        ([20, 50], [20, 70], (0, 0, 0)),
    ],
)
def test_pairs_that_straddle_the_start(reference, detected, expected):
    assert counts(compare(reference, detected, fs=100, start=1)) == expected


@pytest.mark.parametrize("dtype", ["U1", "U3", object])
def test_marks_in_symbol_score_as_excluded_spans_and_flutter_waves(dtype):
    marked = Beats(np.arange(1, 11) * 100, 100, symbol=np.array(list("N+[!N]N!!V"), dtype))
    split = Beats([100, 700, 1000], 100, excluded=[(300, 601)], flutter_waves=[400, 800, 900])
    detected = [100, 200, 300, 400, 600, 601, 700, 800]
    for reference in (marked, split):
        result = compare(reference, detected)
        assert counts(result) == (2, 1, 3)
        assert result.false.sample.tolist() == [200, 601, 800]
        assert result.missed.sample.tolist() == [1000]


def test_an_episode_that_never_ends_runs_to_the_end():
    reference = Beats([100, 200, 300], 100, symbol=list("N[N"))
    assert counts(compare(reference, [100, 350, 9000])) == (1, 0, 0)


def test_a_second_annotator_s_marks_are_no_detections():
    annotated = Beats([100, 150, 200, 300], 100, symbol=list("N~N!"))
    assert counts(compare([100, 200], annotated)) == (2, 0, 0)


def test_symbols_of_the_user_s_own_are_beats():
    reference = Beats([100, 200], 100, symbol=["sinus", "paced"])
    assert compare(reference, [100]).by_symbol == {"sinus": (1, 0), "paced": (0, 1)}


def test_rates_may_differ():
    result = compare(Beats([360, 720], 360), Beats([1002, 2000, 2500], 1000))
    assert counts(result) == (2, 0, 1)
    np.testing.assert_allclose(result.timing_error, [0.002, 0], atol=1e-12)
    assert result.false == Beats([2500], 1000)
    assert compare(Beats([360], 360), [1000], fs=1000).tp == 1


def test_gross_and_average_statistics():
    results = [
        compare([100, 200, 300, 400], [100, 200, 300], fs=100),
        compare([100], [100, 200], fs=100),
        compare([], [], fs=100),
    ]
    total = pickle.loads(pickle.dumps(sum(results)))
    assert (total.sensitivity, total.ppv, total.f1) == (0.8, 0.8, 0.8)
    assert (total.average_sensitivity, total.average_ppv) == (0.875, 0.75)
    assert total.average_f1 == pytest.approx((6 / 7 + 2 / 3) / 2)
    assert list(map(counts, total.records)) == list(map(counts, results))
    with pytest.raises(ValueError, match=r"records\[i\].missed"):
        _ = total.missed


def test_a_ratio_with_no_denominator_is_nan():
    for empty in (compare([], [], fs=100), Comparison()):
        assert np.isnan([empty.sensitivity, empty.ppv, empty.f1, empty.average_f1]).all()
        assert math.isnan(empty.jitter)
    silent = compare([100], [], fs=100)
    assert (silent.sensitivity, silent.f1) == (0, 0)
    assert math.isnan(silent.ppv)


def test_sensitivity_by_symbol_and_class():
    reference = Beats(np.arange(1, 8) * 100, 100, symbol=list("NLVVAV/"))
    result = compare(reference, [100, 200, 300, 700])
    assert next(iter((result + result).by_symbol.items())) == ("V", (2, 4))
    assert result.by_class == {"N": (2, 0), "S": (0, 1), "V": (1, 2), "F": (0, 0), "Q": (1, 0)}
    assert result.by_class["V"].sensitivity == 1 / 3
    assert math.isnan(result.by_class["F"].sensitivity)
    with pytest.raises(ValueError, match="no symbol column"):
        _ = compare([1], [1], fs=100).by_class


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Pass fs="),
        ({"fs": 0}, "fs must be"),
        ({"fs": 100, "window": -1}, "window must be"),
        ({"fs": 100, "start": math.nan}, "start must be"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        compare([1], [1], **options)


def test_confusion_and_label_scores_follow_ec57():
    reference = Beats(100 * np.arange(1, 12), 100, symbol=list("NLAAVVVF/FV"))
    detected = Beats([*reference.position[:-1], 1150], 100, symbol=list("NVSNVVSVSSV"))
    result = compare(reference, detected)
    assert result.confusion.to_numpy().tolist() == [
        [1, 0, 1, 0, 0, 0],
        [1, 1, 0, 0, 0, 0],
        [0, 1, 2, 0, 0, 1],
        [0, 1, 1, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0],
    ]
    assert result.by_label == {"V": (2, 2, 2), "S": (1, 1, 2)}
    pooled = (result + result).by_label["S"]
    assert (pooled.tp, pooled.sensitivity, pooled.ppv) == (2, 0.5, pytest.approx(1 / 3))
    with pytest.raises(ValueError, match=r"detected beats have no symbol.*BeatClassifier"):
        _ = compare(reference, detected.sample).confusion


@pytest.mark.parametrize(
    ("options", "normal", "s_score"), [({}, 3, (1, 0, 1)), ({"escape_beats": "S"}, 1, (2, 1, 0))]
)
def test_both_conventions_for_escape_beats(options, normal, s_score):
    reference = Beats([100, 400, 700, 1000], 360, symbol=list("NejA"))
    detected = Beats([100, 400, 700, 1000], 360, symbol=list("NSNS"))
    result = compare(reference, detected, **options)
    for each in (result, pickle.loads(pickle.dumps(result)), sum([result]).records[0]):
        assert (each.tp, each.by_class["N"].tp, each.by_label["S"]) == (4, normal, s_score)
        assert set(each.by_symbol) == set("NejA")


def test_escape_beats_have_one_of_two_classes():
    with pytest.raises(ValueError, match=r"escape_beats.*'V'"):
        compare([1], [1], fs=360, escape_beats="V")
