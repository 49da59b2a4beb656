"""How each interval differs from those around it: the rhythm network's inputs, each about 0 ± 1."""

from libc.math cimport copysignf, fabs, fabsf, isfinite

from qrskit._kernels.blocks.storage cimport doubles
from qrskit._kernels.morphology.waves cimport quick_log
from qrskit._kernels.rhythm.medians cimport fill_medians, fill_usual

# Intervals are taken as logarithms, and a step is the difference between two in a row.
cpdef enum Timing:
    STEP             # from the interval before
    EARLINESS        # against the usual interval
    LONG_EARLINESS   # against that of a hundred beats, which a run of ectopy does not move
    RELATIVE_STEP    # against the scatter
    STEP_SIZE
    ALTERNATION      # small where a step undoes the one before, as in bigeminy
    BEND             # small where the intervals change smoothly, as with breathing
    SCATTER          # how large this rhythm's steps are, which ectopic beats hardly change
    INTERVAL
    IS_UNKNOWN

cdef enum:
    N_TIMING = 10
    SCATTERED = 31  # steps that give the scatter
    LONG_REACH = 50


cdef inline float squashed(float x) noexcept nogil:
    """Itself where it is small, and about its logarithm where it is large."""
    return copysignf(quick_log(1 + fabsf(x)), x)


cdef inline float log_size(float step) noexcept nogil:
    return quick_log(fabsf(step) + <float>0.015) + 3


def describe_timing(const double[::1] interval, Py_ssize_t nearby, float[:, :] out):
    """Fill in each `Timing` from the logarithms of intervals. An unknown one is taken as usual."""
    cdef Py_ssize_t i, n = interval.shape[0], first = 0, stop = 0
    if out.shape[0] != n or out.shape[1] != N_TIMING or nearby < 1:
        raise ValueError("The arrays do not fit together.")
    if not n:
        return
    cdef bytearray storage = bytearray(4 * n * sizeof(double))
    cdef double* usual = doubles(storage)
    cdef double* filled = usual + n
    cdef double* scatter = usual + 2 * n
    cdef double* scratch = usual + 3 * n
    cdef double total = 0
    cdef float step, last_step = 0, spread
    with nogil:
        fill_usual(&interval[0], n, nearby, scratch, usual)
        for i in range(n):
            if not isfinite(usual[i]):
                usual[i] = 0
            filled[i] = interval[i] if isfinite(interval[i]) else usual[i]
            scratch[i] = fabs(filled[i] - filled[max(i - 1, 0)])
        fill_medians(scratch, n, SCATTERED, scatter)

        for i in range(n):
            while stop < min(i + LONG_REACH + 1, n):
                total += usual[stop]
                stop += 1
            while first < i - LONG_REACH:
                total -= usual[first]
                first += 1
            step = filled[i] - filled[max(i - 1, 0)]
            spread = scatter[i] + 0.008
            out[i, <int>STEP] = squashed(8 * step)
            out[i, <int>EARLINESS] = squashed(8 * (filled[i] - usual[i]))
            out[i, <int>LONG_EARLINESS] = squashed(8 * (filled[i] - total / (stop - first)))
            out[i, <int>RELATIVE_STEP] = squashed(step / (3 * spread))
            out[i, <int>STEP_SIZE] = log_size(step)
            out[i, <int>ALTERNATION] = log_size(step + last_step)
            out[i, <int>BEND] = log_size(step - last_step)
            out[i, <int>SCATTER] = quick_log(spread) + 3
            out[i, <int>INTERVAL] = 2.5 * (filled[i] + 0.3)
            out[i, <int>IS_UNKNOWN] = not isfinite(interval[i])
            last_step = step
