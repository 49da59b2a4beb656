"""Tables of events, as users bring them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from qrskit.io._events import read_events

EXPECTED = [[0.0, 30.5, "rest"], [90.0, 1200.0, "tâche 1"]]
PLAIN = "start,stop,label\n0,30.5,rest\n90,1200,tâche 1\n"
WAYS = {
    "plain": PLAIN,
    "bids": "onset\tduration\ttrial_type\n0\t30.5\trest\n90\t1110\ttâche 1\n",
    "spaced": PLAIN.replace(",", " , ").title().replace("Rest", "rest").replace("Tâ", "tâ"),
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\r\n" + PLAIN.replace(",", ";").replace("\n", ";;\r\n") + ";;;;\r\n",
    "title": "Start of study 3,,\n\n" + PLAIN + "\n# checked\n",
    "index": ",label,end,start\n0,rest,30.5,0\n1,tâche 1,1200,90\n",
    "quoted": '"start","stop","label"\n"0","30.5","rest"\n"90","1,200.0","tâche 1"\n',
    "thousands": "start\tstop\tlabel\n0\t30,5\trest\n90\t1.200\ttâche 1\n",
    "units": "Start time (ms),EndTime [min],Condition\n0,0.5083333333333333,rest\n9e4,20,tâche 1\n",
    "elapsed": "begin,end,phase\n0:00:00,00:00:30.5,rest\n0:01:30,0:20:00,tâche 1\n",
    "aligned": 'start  stop  label\n    0  30.5  rest\n   90  1200  "tâche 1"\n',
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
}


def saved(folder, text):
    (folder / "events.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "events.csv"


@pytest.mark.parametrize("way", WAYS)
def test_the_ways_to_write_events(tmp_path, way):
    events = read_events(saved(tmp_path, WAYS[way]))
    assert list(events) == ["start", "stop", "label"]
    assert events.round(9).to_numpy().tolist() == EXPECTED


def test_a_workbook(tmp_path):
    pd.DataFrame(EXPECTED, columns=["Start", "Stop", "Label"]).to_excel(tmp_path / "a.xlsx")
    assert read_events(tmp_path / "a.xlsx").to_numpy().tolist() == EXPECTED


def test_further_columns_are_carried_over_and_labels_stay_text(tmp_path, caplog):
    text = "onset,duration,trial_type,subject,dose,block\n"
    text += "1,n/a,01,007,0.5,1\n,,x,1,1,1\n2,1,NA,008,,2\n"
    events = read_events(saved(tmp_path, text))
    assert events.iloc[:, :4].to_numpy().tolist() == [[1, 1, "01", "007"], [2, 3, "NA", "008"]]
    assert_array_equal(events["dose"], [0.5, np.nan])
    assert events["block"].dtype == np.int64
    assert "from line 3, which have no start" in caplog.text


def test_a_table_without_rows_or_labels(tmp_path):
    assert read_events(saved(tmp_path, "onset\tduration")).shape == (0, 3)
    assert read_events(saved(tmp_path, "onset\n4\n")).to_numpy().tolist() == [[4, 4, ""]]


REFUSED = {
    "no column called start": "0,30,rest\n",
    "line 3, column 'stop': 'soon'": "start,stop\n0,1\n2,soon\n",
    "line 2: the event stops before": "start,stop\n5,1\n",
    "'22:00:30' may be a time of day": "start,stop\n22:00:30,22:01:00\n",
    "'5:30' is not a number": "start,stop\n5:30,6:00\n",
    "'1,200' may have a decimal mark or grouped": 'start,stop\n90,"1,200"\n',
    "line 2: there are more cells": "start,stop\n0,5,30,5\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, cause):
    with pytest.raises(ValueError, match=rf"events\.csv.*{cause}"):
        read_events(saved(tmp_path, REFUSED[cause]))
