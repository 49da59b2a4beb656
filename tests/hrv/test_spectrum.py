import numpy as np
import pytest

from qrskit import hrv
from qrskit._analysis.hrv.spectrum import spectrum_of
from tests.hrv.intervals import BROAD, HF, LF, TONES, beats_of, of_known_power, with_ectopic


def row(beats, **options):
    return hrv(beats, measures="all", **options).iloc[0]


@pytest.mark.parametrize("frequencies", [TONES, BROAD], ids=["tones", "broad"])
@pytest.mark.parametrize("heart_rate", [50, 100])
def test_known_power_is_found(heart_rate, frequencies):
    beats = of_known_power(900, heart_rate, frequencies, seed=20)
    assert row(beats)[["lf", "hf"]].tolist() == pytest.approx([LF, HF], rel=0.05)
    ectopic = with_ectopic(beats, 0.05)
    assert row(ectopic)[["lf", "hf"]].tolist() == pytest.approx([LF, HF], rel=0.12)


def test_the_derived_measures_and_the_peaks():
    found = row(of_known_power(frequencies=([0.02, 0.09], [0.3])))
    expected = {"vlf": LF / 2, "lf": LF / 2, "total_power": LF + HF, "lf_hf": LF / 2 / HF}
    expected |= {"lf_nu": 100 * LF / (LF + 2 * HF), "hf_nu": 200 * HF / (LF + 2 * HF)}
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=0.02)
    peaks = found[["vlf_peak", "lf_peak", "hf_peak"]].tolist()
    assert peaks == pytest.approx([0.02, 0.09, 0.3], abs=0.002)


def test_filled_gaps_lose_no_power_that_cannot_be_predicted():
    beats = beats_of(np.random.default_rng(0).normal(0.9, 0.03, 8000))
    assert row(with_ectopic(beats, 0.1)).hf == pytest.approx(row(beats).hf, rel=0.04)


def test_nothing_is_drawn_across_a_long_gap():
    slow, fast = (of_known_power(300, rate).rr[1:] for rate in (55, 100))
    found = row(beats_of(np.r_[slow, 20, fast]))
    assert [found.lf, found.hf] == pytest.approx([LF, HF], rel=0.02)
    assert found.vlf < 0.01 * LF


@pytest.mark.parametrize(
    ("window", "known"),
    [(45, []), (60, ["hf"]), (120, ["lf", "hf"]), (300, ["vlf", "lf", "hf"])],
)
def test_each_band_needs_its_length(window, known):
    found = row(of_known_power(400, 50), window=window)
    assert list(found[["vlf", "lf", "hf"]].dropna().index) == known
    assert np.isfinite(found.total_power) == ("vlf" in known)


def test_a_broken_span_has_no_spectrum():
    beats = of_known_power()
    every_70_s = [(start, start + 6000) for start in range(0, 900_000, 70_000)]
    found = row(beats.replace(excluded=every_70_s))
    assert np.isnan(found.lf)
    assert found.hf == pytest.approx(HF, rel=0.05)
    assert np.isnan(row(beats.replace(excluded=[(0, 500_000)])).hf)
    assert np.isnan(row(with_ectopic(beats, 0.25)).hf)


def test_bands_can_be_set():
    beats = of_known_power(300, 130, ([0.1], [0.6]))
    assert row(beats).hf < 0.01 * HF
    assert row(beats, bands={"hf": (0.15, 1)}).hf == pytest.approx(HF, rel=0.03)


def test_a_mouse_is_a_faster_human():
    human = with_ectopic(of_known_power(frequencies=BROAD), 0.02)
    mouse = row(human.replace(fs=human.fs / 0.15, time_scale=0.15))
    powers = {"lf": 2, "hf": 2, "vlf": 2, "hf_peak": -1, "sdann": 1, "tinn": 1, "dfa_alpha2": 0}
    expected = {name: row(human)[name] * 0.15**power for name, power in powers.items()}
    assert mouse[list(powers)].to_dict() == pytest.approx(expected, rel=0.01)


def test_the_spectrum_for_plots_is_that_of_the_table():
    beats = of_known_power(frequencies=BROAD)
    frequencies, density = spectrum_of(beats, 300, 600)
    power = density[(frequencies >= 0.04) & (frequencies < 0.15)].sum() * frequencies[1]
    assert power == pytest.approx(row(beats, spans=[(300, 600)]).lf, rel=0.01)
    assert len(spectrum_of(beats, 0, 30).frequencies) == 0
