"""What `export_c` and its command accept, write and refuse. No compiler is needed."""

import re

import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import qrskit
from qrskit import export_c
from qrskit.cli import main
from qrskit.datasets import simulate
from qrskit.detectors import HamiltonDetector, SaadiDetector
from qrskit.localizers import SlopeLocalizer
from qrskit.preprocessing import BaselineFilter
from qrskit.rejectors import TemplateRejector


class Altered(SaadiDetector):
    pass


def constants(folder):
    text = (folder / "saadi.c").read_text() + (folder / "saadi.h").read_text()
    pairs = re.findall(r"^#define (\w+) +(?:UINT32_C)?\(?(-?\d+)\b", text, re.M)
    return {name: int(value) for name, value in pairs}


def test_the_parameters_become_constants(tmp_path):
    folder = tmp_path / "new" / "firmware"
    paths = export_c(SaadiDetector(0.2, 1.25, 0.75, 0.5), 250, str(folder))
    assert sorted(paths) == sorted(folder.iterdir())
    assert [path.name for path in paths] == ["saadi.c", "saadi.h", "saadi_example.c"]
    found = constants(folder)
    assert [found[name] / 2**24 for name in ("RR_SCALE", "ALPHA", "BETA")] == [1.25, 0.75, 0.5]
    assert (found["T_REF"], found["SAADI_TANGENTS"]) == (50, 1)


def test_a_search_gives_its_best_pipeline(tmp_path, caplog):
    X, y = zip(*[simulate(20, random_state=seed) for seed in range(2)], strict=True)
    localizer = SlopeLocalizer(polarity="negative", qrs_width=0.1)
    pipeline = make_pipeline(BaselineFilter(), SaadiDetector(), localizer, TemplateRejector(0.1))
    search = GridSearchCV(pipeline, {"saadidetector__t_ref": [1.0, 0.3]}, cv=2)
    with pytest.raises(TypeError, match="fitted search"):
        export_c(search, 200, tmp_path)
    export_c(search.fit(X, y), 200, tmp_path)
    assert [constants(tmp_path)[name] for name in ("T_REF", "POLARITY", "QRS_WIDTH")] == [
        60,
        -1,
        20,
    ]
    assert "leaves out BaselineFilter, TemplateRejector" in caplog.text


@pytest.mark.parametrize(
    "other", [HamiltonDetector(), qrskit.default_pipeline(), Altered(), SaadiDetector, None]
)
def test_another_detector_is_refused(tmp_path, other):
    with pytest.raises(TypeError, match="can be exported are: SaadiDetector"):
        export_c(other, 256, tmp_path / "out")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("fs", [99.9, 1001, float("nan"), "256"])
def test_a_wrong_rate_is_refused(tmp_path, fs):
    with pytest.raises((ValueError, TypeError), match=r"fs must be .*100 and <= 1000"):
        export_c(SaadiDetector(), fs, tmp_path)


def test_a_wrong_parameter_is_refused(tmp_path):
    with pytest.raises(ValueError, match="alpha"):
        export_c(SaadiDetector(alpha=5), 256, tmp_path)


def test_only_an_earlier_export_is_replaced(tmp_path):
    export_c(SaadiDetector(), 200, tmp_path)
    example = export_c(SaadiDetector(), 400, tmp_path)[2]
    example.write_text("mine")
    with pytest.raises(FileExistsError, match=r"saadi_example\.c"):
        export_c(SaadiDetector(), 800, tmp_path)
    assert (example.read_text(), constants(tmp_path)["SECOND"]) == ("mine", 400)
    with pytest.raises(NotADirectoryError, match="name a folder"):
        export_c(SaadiDetector(), 200, example)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    qrskit.save_pipeline(qrskit.default_pipeline(SaadiDetector(t_ref=0.3)), "tuned.json")
    assert main(["export-c", "--pipeline", "tuned.json", "--fs", "200", "-o", "a"]) == 0
    assert constants(tmp_path / "a")["T_REF"] == 60
    assert "leaves out" in capsys.readouterr().err
    assert main(["export-c", "--fs", "200", "--set", "t_ref=0.2", "--no-tangents"]) == 0
    assert [constants(tmp_path)[name] for name in ("T_REF", "SAADI_TANGENTS")] == [40, 0]
    assert "warning" not in capsys.readouterr().err
    assert main(["export-c", "--fs", "200", "--detector", "hamilton"]) != 0
    assert "--detector saadi" in capsys.readouterr().err
