"""Build the kernels.

``QRSKIT_CHECKED=1`` turns their bounds checks on. ``QRSKIT_SANITIZED=1`` builds them under the
address and undefined-behaviour sanitizers of GCC or Clang.
"""

import multiprocessing
import os
import re
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("qrskit/_kernels")
SIMD = KERNELS / "simd"
CHECKED = os.environ.get("QRSKIT_CHECKED") == "1"
SANITIZED = os.environ.get("QRSKIT_SANITIZED") == "1"
BUILD = Path("build", ("checked" if CHECKED else "fast") + ("-sanitized" if SANITIZED else ""))
CORES = min(os.cpu_count() or 1, 8)

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}
# The compiler may not fuse a multiply and an add by itself: it would do so in a loop's vector body
# and not in its tail, and a result would then depend on where a block ends.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
# Most of what Cython writes only talks to Python, and takes the compiler longer than any loop.
CYTHON_FLAGS = ["-O2", "-ftree-vectorize", "-fpeel-loops"]
CYTHON_MACROS = [("CYTHON_UNPACK_METHODS", "0"), ("CYTHON_USE_PYLONG_INTERNALS", "0")]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-fno-wrapv"]
# What a file in simd/sets needs on x86-64: from MSVC, and from the other compilers.
SET_FLAGS = {
    "avx2": (["/arch:AVX2"], ["-mavx2", "-mfma"]),
    "avx512": (["/arch:AVX512"], ["-mfma", "-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl"]),
}


def write_headers(folder):
    """Write the table of the loops that vector.pxd declares, and the list of their files."""
    pxd = (SIMD / "vector.pxd").read_text()
    loops = re.findall(r'^ +(\w[\w *]*?)\w+ "qk\.(\w+)"(\(.*?\))', pxd, re.M | re.S)
    members = "".join(f"    {result}(*{name}){arguments};\n" for result, name, arguments in loops)
    members = re.sub(r"\bbint\b", "int", members).replace("Py_ssize_t", "ptrdiff_t")
    table = (
        '#pragma once\n#include <stddef.h>\n#include <stdint.h>\n#include "compiler.h"\n'
        f"typedef struct {{\n{members}}} qk_table;\n"
        f"#define QK_TABLE {{{', '.join(name for _, name, _ in loops)}}}\n"
    )
    files = "".join(f'#include "{file.name}"\n' for file in sorted(SIMD.glob("*_loops.h")))
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in [(folder / "table.h", table), (folder / "loops.h", files)]:
        if not path.exists() or path.read_text() != text:
            path.write_text(text)


class BuildKernels(build_ext):
    """Runs Cython only when something is compiled, and compiles each instruction set apart."""

    def run(self):
        from Cython.Build import cythonize

        write_headers(BUILD)
        translated = cythonize(
            self.extensions,
            compiler_directives=DIRECTIVES,
            build_dir=str(BUILD),
            shared_utility_qualified_name=shared.name,
            # A process that is not forked would run this file again.
            nthreads=CORES if multiprocessing.get_start_method() == "fork" else 0,
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = sources[extension.name]
        super().run()

    def build_extension(self, extension):
        msvc = self.compiler.compiler_type == "msvc"
        flags = [] if msvc else FLAGS
        if SANITIZED:
            extension.extra_compile_args = flags = [*flags, "-O1", "-g1", *SANITIZERS]
            extension.extra_link_args = SANITIZERS
        elif not msvc:
            extension.extra_compile_args = flags + (
                ["-O1"] if extension is shared else CYTHON_FLAGS
            )
        extension.define_macros = CYTHON_MACROS
        if extension is vector:
            extension.extra_objects = [
                self.compile_set(source, flags, msvc) for source in sorted(SIMD.glob("sets/*.c"))
            ]
        super().build_extension(extension)

    def compile_set(self, source, flags, msvc):
        """Return the object file. That of a set for another kind of processor is empty."""
        own = SET_FLAGS.get(source.stem, ([], []))[0 if msvc else 1]
        if self.plat_name.startswith("macosx"):  # One command may compile for both processors.
            own = [word for flag in own for word in ("-Xarch_x86_64", flag)]
        elif not self.plat_name.endswith(("x86_64", "amd64")):
            own = []
        (target,) = map(Path, self.compiler.object_filenames([str(source)], 0, self.build_temp))
        newest = max(os.path.getmtime(path) for path in vector.depends)
        if self.force or not target.exists() or target.stat().st_mtime <= newest:
            self.compiler.compile(
                [str(source)],
                self.build_temp,
                include_dirs=vector.include_dirs,
                extra_postargs=flags + own,
            )
        return str(target)


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[SIMD.as_posix(), BUILD.as_posix()],
        # A kernel that was compiled against another table would call the wrong loops.
        depends=[(SIMD / "compiler.h").as_posix(), (BUILD / "table.h").as_posix()],
    )
    # The slowest to compile goes first.
    for source in sorted(KERNELS.rglob("*.pyx"), key=lambda path: (path.parent != SIMD, path))
]
(vector,) = (extension for extension in extensions if extension.name.endswith("simd.vector"))
vector.depends = [path.as_posix() for path in [*SIMD.rglob("*.[ch]"), SIMD / "vector.pxd"]]

# One copy of Cython's memoryview code serves every kernel, which shortens the build.
shared = Extension("qrskit._kernels._cython", [(KERNELS / "_cython.c").as_posix()])

if __name__ == "__main__":
    setup(
        ext_modules=[shared, *extensions],
        cmdclass={"build_ext": BuildKernels},
        options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": CORES}},
    )
