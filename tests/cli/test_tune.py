import numpy as np
import pytest
from sklearn.pipeline import Pipeline

import qrskit
from qrskit.cli._detectors import detector_classes
from qrskit.cli._grids import default_grid, given_grid
from qrskit.cli._tune import _held_out_f1
from qrskit.datasets import load_database
from qrskit.detectors import SaadiDetector
from qrskit.metrics import compare
from qrskit.preprocessing import BaselineFilter


def test_the_best_point_is_saved_and_detect_takes_it(cli, database, truths):
    grid = ["--grid", "t_ref=1.0,0.3", "--grid", "reject.threshold=0.9999,none"]
    result = cli("tune", database, "--detector", "saadi", *grid, "-o", "best.json")
    best = qrskit.load_pipeline("best.json")
    assert (best["detect"].t_ref, best["reject"].threshold) == (0.3, None)
    top = result.out.splitlines()[3].split()
    assert top[:5] == ["1", "0.3", "None", "1", "2"]
    assert top[-1] == f"{100 * best.score(*load_database(database)):.2f}"
    assert "(3 folds)" in result.out
    found = cli("detect", database / "r1", "--pipeline", "best.json").table
    assert len(found) == len(truths["r1"][1])


def test_a_tie_keeps_the_starting_point_whatever_the_jobs(cli, database):
    start = Pipeline([("baseline", BaselineFilter()), ("find", SaadiDetector(alpha=0.7))])
    qrskit.save_pipeline(start, "start.json")
    line = ["tune", database, "--pipeline", "start.json", "--grid", "alpha=0.6,0.7,0.8"]
    assert cli(*line, "--jobs", 2) == cli(*line)
    assert qrskit.load_pipeline("pipeline.json")["find"].alpha == 0.7
    assert cli(*line, "-o", "start.json").is_one_line_error(2, "is an input")


def test_the_default_search_runs_on_one_record(cli, database):
    result = cli("tune", database, "--records", "r1")
    assert result.status == 0
    assert "folds" not in result.out
    assert list(qrskit.load_pipeline("pipeline.json").named_steps) == [
        "detect",
        "localize",
        "classify",
        "reject",
    ]


@pytest.mark.parametrize("name", detector_classes())
def test_each_detector_has_a_default_grid_around_its_defaults(name):
    pipeline = Pipeline([("detect", detector_classes()[name]())])
    grid = default_grid(pipeline, [])
    assert 3 <= np.prod(list(map(len, grid.values()))) <= 81
    assert all(pipeline.get_params()[key] in values for key, values in grid.items())


def test_grids_follow_the_command_line():
    pipeline = Pipeline([("detect", SaadiDetector())])
    assert list(map(len, default_grid(pipeline, []).values())) == [3, 3, 3, 3]
    assert "detect__beta" not in default_grid(pipeline, ["beta=0.4"])
    axes = ["beta=.5, 1,[1,2]", "detect__beta=0.5,auto,True"]
    assert given_grid(pipeline, axes) == {"detect__beta": [0.5, 1, [1, 2], "auto"]}


def test_a_fold_is_scored_at_the_point_that_the_others_choose():
    perfect, poor = [10, 0, 0], [5, 5, 5]
    assert _held_out_f1(np.array([[perfect, poor], [poor, perfect]]), 2) == 0.5


def test_a_stage_that_learns_is_fitted_out_of_fold_and_then_on_all(cli, database):
    line = ["tune", database, "--detector", "saadi", "--grid", "min_sensitivity=0.6,0.9"]
    rows = [row.split() for row in cli(*line).out.splitlines()[3:5]]
    X, y = load_database(database)
    pipeline = qrskit.default_pipeline(SaadiDetector())
    pipeline = Pipeline([step for step in pipeline.steps if step[0] != "classify"])
    for row in rows:
        pipeline.set_params(reject__min_sensitivity=float(row[1]))
        folds = [(slice(None, a), slice(a, a + 2), slice(a + 2, None)) for a in (0, 2, 4)]
        found = [
            beats
            for before, test, after in folds
            for beats in pipeline.fit(X[before] + X[after], y[before] + y[after]).predict(X[test])
        ]
        assert int(row[2]) == sum(map(compare, y, found)).fn
    threshold = pipeline.set_params(reject__min_sensitivity=0.9).fit(X, y)[-1].threshold_
    assert qrskit.load_pipeline("pipeline.json")["reject"].threshold_ == threshold

    again = ["tune", database, "--pipeline", "pipeline.json", "--records", "r1", "-o", "2.json"]
    assert cli(*again, "--grid", "t_ref=0.2,0.25").status == 0
    assert qrskit.load_pipeline("2.json")["reject"].threshold_ == threshold
    assert "scored on the records that they learned" in cli(*again, *line[-2:]).err


def test_a_saved_pipeline_may_nest_and_end_in_passthrough(cli, database):
    inner = Pipeline([("detect", SaadiDetector())])
    qrskit.save_pipeline(Pipeline([("inner", inner), ("reject", "passthrough")]), "start.json")
    assert cli("tune", database, "--pipeline", "start.json", "--grid", "t_ref=0.2").status == 0
