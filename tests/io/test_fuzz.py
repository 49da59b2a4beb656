"""However a file is damaged, it is read, or refused in a message that names it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qrskit import read, read_beats
from qrskit.io._beats.annotations import format_annotations
from qrskit.io._pipeline_file import load_pipeline
from tests.io.test_beats import BEATS, FROZEN
from tests.io.test_records import write_edf, write_wfdb
from tests.io.test_table import WAYS

TOKENS = [*b'\n\r,;\t "#\0-.:0\xff[/', b"", b"9" * 30, b"e999", b"nan", b"null"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 3), st.sampled_from(TOKENS)), min_size=1, max_size=3
)
SEEDS = {
    "units.csv": (read, lambda _: WAYS["units row"][:300].encode()),
    "dates.csv": (read, lambda _: WAYS["day first"][:300].encode()),
    "watch.csv": (read, lambda _: WAYS["watch"][:300].encode()),
    "r.hea": (read, lambda folder: write_wfdb(folder).read_bytes()),
    "r.edf": (read, lambda folder: write_edf(folder).read_bytes()),
    "r.qrs": (read_beats, lambda _: format_annotations(BEATS)),
    "beats.csv": (read_beats, lambda _: (FROZEN / "beats_v1.csv").read_bytes()),
    "tuned.json": (load_pipeline, lambda _: (FROZEN / "pipeline_v1.json").read_bytes()),
}


@pytest.mark.parametrize("name", SEEDS)
def test_damage(tmp_path, name):
    reader, make = SEEDS[name]
    seed = make(tmp_path)

    @settings(max_examples=30)
    @given(EDITS)
    def check(edits):
        data = bytearray(seed)
        for place, length, token in edits:
            at = int(place * min(len(data), 1024))
            data[at : at + length] = [token] if isinstance(token, int) else token
        (tmp_path / name).write_bytes(data)
        message = str(tmp_path)
        try:
            reader(tmp_path / name)
        except (ValueError, OSError) as error:
            message = str(error)
        assert str(tmp_path) in message

    check()
