"""Cut the window around each beat out of a lead."""

from libc.math cimport ceil, floor
from libc.string cimport memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.morphology.waves cimport MARK, WAVE, WINDOW
from qrskit._kernels.simd cimport vector
from qrskit._kernels.windows.snippets cimport Sampler, Stretch, stretch_of

N_POINTS, POINTS_BEFORE, POINTS_A_SECOND = WINDOW, MARK, 80
COMPLEX_POINTS = WAVE


def cut(Sampler sampler, double step, signal, Py_ssize_t start, const double[::1] position,
        float[:, ::1] windows):
    """Fill a window for each position, with points ``step`` of the sampler's apart.

    The window is zeros where more than a twentieth of the signal is missing, or where its
    energy would overflow.
    """
    cdef Stretch x = stretch_of(signal, start)
    cdef Py_ssize_t i, k, n = position.shape[0]
    if windows.shape[0] != n or windows.shape[1] != WINDOW or not (
        0 < MARK * step <= sampler.before < sampler.count - 1 - ceil((WINDOW - MARK) * step)
    ):
        raise ValueError("There must be a window for each position, which the sampler spans.")
    cdef bytearray scratch = new_floats(sampler.room)
    cdef float* points = floats(scratch)
    cdef float* window
    cdef bint is_wild
    cdef Py_ssize_t[WINDOW] left
    cdef float[WINDOW] share
    for k in range(WINDOW):
        left[k] = <Py_ssize_t>floor(sampler.before + (k - MARK) * step)
        share[k] = sampler.before + (k - MARK) * step - left[k]
    with nogil:
        for i in range(n):
            sampler.expect(&x, position[min(i + 2, n - 1)])
            sampler.take(&x, position[i], points)
            window = &windows[i, 0]
            for k in range(WINDOW):
                window[k] = points[left[k]] + share[k] * (points[left[k] + 1] - points[left[k]])
            is_wild = not vector.dot(window, window, WINDOW) < 1e36
            if is_wild or 20 * sampler.missing > sampler.length * sampler.down:
                memset(window, 0, WINDOW * sizeof(float))
