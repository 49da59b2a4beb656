"""Whatever takes Leads gives the same result for any order of them.

The exceptions show the leads as they are given: ``plot.ecg`` all, and ``plot.feature`` the first.
"""

import re
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline

import qrskit
from qrskit import Beats, Leads, plot
from qrskit._review.start import opened
from qrskit.classifiers import BeatClassifier
from qrskit.decisions import AdaptiveThreshold
from qrskit.detectors import SaadiDetector
from qrskit.enhancers import PanTompkins
from qrskit.features import HRVFeatures
from qrskit.localizers import PeakLocalizer, SlopeLocalizer, XCorrLocalizer
from qrskit.preprocessing import BaselineFilter, Resampler
from qrskit.rejectors import TemplateRejector
from tests.hearts import SINUS, ecg, sinus
from tests.leads.conftest import FS, heart, motion, spoilt


@pytest.fixture(scope="module")
def three():
    """Two leads that fail at different times, and one of noise. The beats are the true ones."""
    leads, truth = heart(90, ectopic=0.1, atrial_ectopic=0.05)
    leads = spoilt(spoilt(leads, "motion", (0, 20, 35)), "NaN", (1, 55, 65))
    signal = np.column_stack([leads.signal, motion(len(leads.signal))])
    return Leads(signal, FS, names=["II", "V1", "noise"], name="night", beats=truth.sample)


def reordered(leads, order):
    names = [leads.names[number] for number in order]
    return leads.replace(signal=leads.signal[:, order], names=names)


def in_any_order(function, leads, orders=None):
    """The result in the given order, once every other has been seen to give the same."""
    orders = orders or permutations(range(len(leads.names)))
    first, *others = (comparable(function, reordered(leads, list(order))) for order in orders)
    for other in others:
        for found, expected in zip(other, first, strict=True):
            if isinstance(expected, pd.DataFrame):
                pd.testing.assert_frame_equal(found, expected, rtol=0, atol=1e-4)
            else:
                assert found == expected
    return first[0]


def comparable(function, leads):
    result = function(leads)
    if not isinstance(result, Beats):
        return [result]
    table = result.to_frame()
    if "lead" in table:
        table["lead"] = np.take(leads.names, table.lead)
    return table, qrskit.episodes(result)


def test_every_detector(three, detector):
    assert len(in_any_order(lambda leads: detector.predict([leads])[0], three)) > 80


@pytest.mark.parametrize(
    "stage",
    [
        SlopeLocalizer(),
        XCorrLocalizer(),
        PeakLocalizer(),
        BeatClassifier(),
        TemplateRejector(),
        TemplateRejector(n_templates=1),
        qrskit.default_pipeline(),
        qrskit.default_pipeline(SaadiDetector()),
        make_pipeline(BaselineFilter(), Resampler(360), PanTompkins(), AdaptiveThreshold()),
    ],
    ids=[
        *("slope", "xcorr", "peak", "classifier", "rejector", "one template"),
        *("default", "classical", "parts"),
    ],
)
def test_every_other_stage(three, stage):
    assert len(in_any_order(lambda leads: stage.predict([leads])[0], three)) > 80


def test_a_file(three, tmp_path, monkeypatch):
    monkeypatch.setattr("qrskit._api._READ_WHOLE", 0)

    def detect(leads):
        np.save(tmp_path / "leads.npy", leads.signal)
        return qrskit.detect_file(tmp_path / "leads.npy", channel="all", fs=FS)

    assert set(in_any_order(detect, three).lead) == {"II", "V1"}


def test_a_stream(three):
    def streamed(leads):
        stream = qrskit.stream(FS)
        return Beats.concatenate([stream.push(leads.signal), stream.flush()])

    orders = [(0, 1, 2), (2, 1, 0), (1, 2, 0)]
    assert set(in_any_order(streamed, three, orders).lead) == {"II", "V1"}


def test_more_leads_than_are_read_throughout():
    leads, _ = heart(200, ectopic=0.1)
    angles, rng = np.linspace(0, 3, 6), np.random.default_rng(0)
    signal = leads.signal * [1, 0.001] @ [np.cos(angles), np.sin(angles)]
    signal += rng.normal(size=signal.shape) * np.geomspace(0.01, 0.1, 6)
    lost = [(number, 90, 110) for number in range(5)] + [(5, 0, 60), (5, 140, 200)]
    six = spoilt(Leads(signal, FS, names=list("abcdef")), "NaN", *lost)
    orders = [range(6), range(5, -1, -1), rng.permutation(6)]
    assert len(set(in_any_order(qrskit.detect, six, orders).lead)) > 1


def test_features(three):
    pipeline = make_pipeline(*qrskit.default_pipeline(), HRVFeatures())
    table = in_any_order(lambda leads: pd.DataFrame(pipeline.fit_transform([leads])), three)
    assert np.isfinite(table.to_numpy(float)).all()


def test_a_learned_threshold(three):
    def threshold(leads):
        return TemplateRejector(min_sensitivity=0.9).fit([leads], [three.beats]).threshold_

    assert in_any_order(threshold, three) > 0


@pytest.mark.parametrize("beats", ["own", "none"])
def test_missing_in_one_lead_and_flat_in_the_other(three, beats):
    two = spoilt(spoilt(reordered(three, [0, 1]), "NaN", (0, 70, 80)), "flat", (1, 70, 80))
    table = in_any_order(qrskit.unusable_spans, two if beats == "own" else two.replace(beats=None))
    assert table.to_numpy().tolist() == [[70, 80, "flat"]]


def test_a_pause_beside_a_lead_of_noise():
    paused = ecg(60, (SINUS, np.r_[sinus(0.5, 25), sinus(33, 59.5)])).signal
    leads = Leads(np.column_stack([paused, motion(len(paused))]), FS, names=["II", "noise"])
    assert in_any_order(qrskit.unusable_spans, leads).empty
    table = in_any_order(lambda leads: qrskit.episodes(qrskit.detect(leads)), leads)
    assert table.kind.tolist() == ["pause"]


def test_the_leads_of_mitdb_207(data):
    leads = qrskit.read_leads(data / "mitdb" / "207")
    assert {"N", "V"} <= set(in_any_order(qrskit.detect, leads).symbol)


@pytest.mark.parametrize("draw", [plot.templates, plot.tangents, plot.quality])
@pytest.mark.parametrize("beats", ["given", "detected"])
def test_plots(three, draw, beats):
    def drawn(leads):
        leads = leads if beats == "given" else leads.replace(beats=qrskit.detect(leads))
        ax = draw(leads, ax=Figure().subplots())
        return pd.DataFrame(np.vstack([line.get_xydata() for line in ax.lines]))

    assert len(in_any_order(drawn, three, [(0, 1, 2), (2, 1, 0), (1, 2, 0)]))


def test_the_words_of_the_report(three, tmp_path):
    def words(leads):
        plot.report(leads, qrskit.detect(leads), tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        text = re.sub(r"<(svg|style).*?</\1>|<[^>]*>", " ", page, flags=re.S)
        return sorted(re.findall(r"[\w.]+", text))

    assert "Ventricular" in in_any_order(words, three, [(0, 1, 2), (2, 1, 0)])


@pytest.mark.parametrize("beats", ["given", "detected"])
def test_the_shapes_and_the_queue_of_the_review_page(three, beats, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))

    def shown(leads):
        with opened(leads, leads.beats if beats == "given" else qrskit.detect(leads)) as session:
            cards = session.cards()
            return cards, np.round(session.make_queue().centre).tolist()

    cards, _ = in_any_order(shown, three, [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
    assert sum(card["count"] for card in cards if card["name"] == "Mixed") < 25
    assert {"Shape 1", "Shape 2"} <= {card["name"] for card in cards}
