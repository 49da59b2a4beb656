"""Build the kernels. ``QRSKIT_CHECKED=1`` turns their bounds checks on."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("qrskit/_kernels")
CHECKED = os.environ.get("QRSKIT_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build/fast"

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": True,
}
# The compiler may not fuse a multiply and an add by itself: it would do so in a loop's vector body
# and not in its tail, and a result would then depend on where a block ends.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[(KERNELS / "simd").as_posix()],
        depends=[header.as_posix() for header in KERNELS.rglob("*.h")],
        extra_compile_args=["/O2"] if sys.platform == "win32" else FLAGS,
    )
    for source in sorted(KERNELS.rglob("*.pyx"))
]

# One copy of Cython's memoryview code serves every kernel, which shortens the build.
shared = Extension("qrskit._kernels._cython", [(KERNELS / "_cython.c").as_posix()])

setup(
    ext_modules=cythonize(
        [shared, *extensions],
        compiler_directives=DIRECTIVES,
        build_dir=BUILD,
        shared_utility_qualified_name=shared.name,
    ),
    options={"build": {"build_base": BUILD}, "build_ext": {"parallel": os.cpu_count()}},
)
