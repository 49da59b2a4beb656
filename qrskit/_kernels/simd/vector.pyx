"""The choice of instruction set."""

import os

cdef extern from "processor.h":
    const Table* qk_table_of(int)

SETS = ("portable", "sse2", "neon", "avx2", "avx512")
cdef str chosen


cdef int rank(str name, str what) except -1:
    if name.lower() not in SETS:
        raise ValueError(f"{what} must be one of {', '.join(SETS)}, got {name!r}.")
    return SETS.index(name.lower())


def available():
    """The instruction sets that this machine has and ``QRSKIT_SIMD`` allows, the best last."""
    top = rank(os.environ.get("QRSKIT_SIMD") or "avx512", "The environment variable QRSKIT_SIMD")
    return [SETS[i] for i in range(top + 1) if qk_table_of(i)]


def limit(str name):
    """Use the best available set up to ``name``, and return its name. No kernel may be running."""
    global chosen, table
    top = rank(name, "name")
    chosen = [each for each in available() if SETS.index(each) <= top].pop()
    table = qk_table_of(SETS.index(chosen))[0]
    return chosen


def instruction_set():
    """The name of the instruction set in use."""
    return chosen


def reductions(const float[::1] x, float threshold):
    """The primitives that reduce ``x`` to a number, so that tests can reach them."""
    cdef Py_ssize_t n = x.shape[0]
    cdef const float* p = &x[0] if n else NULL
    return largest(p, n), argmax(p, n), first_above(p, n, threshold), total(p, n), dot(p, p, n)


limit("avx512")
