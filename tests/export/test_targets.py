"""The C builds cleanly for its targets, and fits a Cortex-M3."""

import numpy as np
import pytest

from qrskit import export_c
from qrskit.detectors import SaadiDetector
from tests.export.builds import GRID_POINTS, M3, STRICT, CortexM3, call, counts_at

COMPILERS = {
    "c99": ["cc", "-std=c99"],
    "c++": ["c++", "-x", "c++", "-std=c++11"],
    "cortex-m3": [*M3, "-std=c99"],
    "avr-c++": ["avr-g++", "-x", "c++", "-std=c++11", "-mmcu=atmega2560", "-ffreestanding"],
}


@pytest.mark.parametrize("name", COMPILERS)
@pytest.mark.parametrize(
    ("fs", "tangents", "level"),
    [(100, True, "-O0"), (256, True, "-Os"), (512, False, "-O2"), (1000, True, "-O2")],
)
def test_no_warning_no_library_and_no_global(needs, tmp_path, name, fs, tangents, level):
    compiler = COMPILERS[name]
    needs(compiler[0], "nm")
    export_c(SaadiDetector(), fs, tmp_path, tangents=tangents)
    call(*compiler, *STRICT, level, "-fno-stack-protector", "-c", "saadi.c", cwd=tmp_path)
    symbols = [line.split()[-2:] for line in call("nm", tmp_path / "saadi.o").splitlines()]
    assert {"saadi_init", "saadi_push", "saadi_flush"} <= {name.lstrip("_") for _, name in symbols}
    # An 8-bit processor calls the compiler's own routines for wide arithmetic.
    assert not [s for kind, s in symbols if kind in "UBbDdC" and not s.startswith("__")]
    if name in ("c99", "c++"):
        call(*compiler, *STRICT, "-c", "saadi_example.c", cwd=tmp_path)


def test_the_header_of_another_export_is_refused(needs, tmp_path):
    needs("cc")
    source = export_c(SaadiDetector(), 256, tmp_path)[0].read_text()
    export_c(SaadiDetector(), 128, tmp_path)[0].write_text(source)
    with pytest.raises(AssertionError, match="another export"):
        call("cc", "-c", "saadi.c", cwd=tmp_path)


@pytest.mark.parametrize("point", GRID_POINTS[:2])
def test_cortex_m3(needs, compiled, mitdb, tmp_path, point):
    needs("arm-none-eabi-gcc", "qemu-system-arm")
    parameters = dict(zip(["t_ref", "rr_scale", "alpha", "beta"], point, strict=True))
    board = CortexM3(SaadiDetector(**parameters), 256, tmp_path, ["-Os"])
    host = compiled(256, **parameters)
    rng = np.random.default_rng(0)
    extreme = np.repeat(rng.integers(-(2**31), 2**31, 500), rng.choice([1, 2, 30, 300], 500))
    for counts in extreme, counts_at(mitdb[0][0], 256)[: 600 * 256]:
        beats = board(counts)
        assert len(beats) > 20
        assert beats.to_frame().equals(host(counts).to_frame())
        assert board.instructions.max() < 6000
        assert board.state + board.stack <= 2048
    assert board.flash <= 4096
    assert board.instructions.mean() <= 250
