"""How steep each beat's complex is, and which template it is most like."""

from libc.math cimport sqrtf

from qrskit._kernels.morphology.waves cimport MARK, WINDOW
from qrskit._kernels.simd cimport vector

# A beat's *profile* is its points from 90 ms before the mark to 100 ms after it, and then its
# steepness. The points have no mean, a norm of 1, and none of the tilt that a wandering baseline or
# the last T wave gives them.
cpdef enum:
    COMPARED = 16

cdef enum:
    FIRST_COMPARED = MARK - 7
    FIRST_STEP = MARK - 5
    STEPS = 10
    FURTHEST = 23  # marks, beyond which none is a neighbour

# Seconds to a mark whose T wave, or whose P wave, this one could be.
cdef double SHADOW_BEFORE = 0.45, SHADOW_AFTER = 0.3
# The share of a rarer template's steepness that a beat must have to be matched with it: a T wave
# has the shape of many a ventricular beat, but not its steepness.
cdef float MATCHING = 0.5


def take_profiles(const float[:, ::1] windows, const double[::1] time, float[:, ::1] profiles,
                  float[::1] neighbour):
    """Write each beat's profile, and the greatest steepness of the marks that could shadow it."""
    cdef Py_ssize_t i, j, k, n = windows.shape[0]
    cdef float energy, tilt
    cdef float[COMPARED] level
    cdef const float* x
    if not (n == time.shape[0] == profiles.shape[0] == neighbour.shape[0]
            and windows.shape[1] == WINDOW and profiles.shape[1] == COMPARED + 1):
        raise ValueError("The arrays do not fit together.")
    with nogil:
        for i in range(n):
            x = &windows[i, FIRST_COMPARED]
            tilt = (x[COMPARED - 1] + x[COMPARED - 2] - x[1] - x[0]) / (2 * (COMPARED - 2))
            for k in range(COMPARED):
                level[k] = x[k] - tilt * k
            vector.standardize(level, &profiles[i, 0], COMPARED)
            x, energy = &windows[i, FIRST_STEP], 0
            for k in range(STEPS):
                energy += (x[k + 1] - x[k]) * (x[k + 1] - x[k])
            neighbour[i] = profiles[i, COMPARED] = sqrtf(energy)

            j = i - 1
            while j >= max(i - FURTHEST, 0) and time[i] - time[j] <= SHADOW_BEFORE:
                neighbour[i] = max(neighbour[i], profiles[j, COMPARED])
                if time[i] - time[j] <= SHADOW_AFTER:
                    neighbour[j] = max(neighbour[j], profiles[i, COMPARED])
                j -= 1


def match_profiles(const float[:, ::1] profiles, const float[:, ::1] templates,
                   const Py_ssize_t[::1] number, Py_ssize_t[::1] nearest, float[::1] correlation):
    """Write the ``number`` of the template that each profile correlates with best."""
    cdef Py_ssize_t i, k, best
    cdef float top, product
    if not (profiles.shape[1] == templates.shape[1] == COMPARED + 1
            and templates.shape[0] == number.shape[0] > 0
            and profiles.shape[0] == nearest.shape[0] == correlation.shape[0]):
        raise ValueError("The arrays do not fit together.")
    with nogil:
        for i in range(profiles.shape[0]):
            best, top = 0, vector.dot(&profiles[i, 0], &templates[0, 0], COMPARED)
            for k in range(1, templates.shape[0]):
                if profiles[i, COMPARED] >= MATCHING * templates[k, COMPARED]:
                    product = vector.dot(&profiles[i, 0], &templates[k, 0], COMPARED)
                    if product > top:
                        best, top = k, product
            nearest[i] = number[best]
            correlation[i] = max(min(top, <float>1), <float>-1)


def keep_distinct(float[:, ::1] templates, Py_ssize_t[::1] number, Py_ssize_t n_fresh,
                  float same, Py_ssize_t most):
    """Move to the front those that are like no earlier one, as profiles, and return how many.

    After the fresh templates come known ones. A fresh one that is like one of those, by a
    correlation of ``same``, takes its number.
    """
    cdef Py_ssize_t i, k, kept = 0, n = templates.shape[0]
    if not (templates.shape[1] == COMPARED + 1 and n == number.shape[0] >= n_fresh >= 0):
        raise ValueError("The arrays do not fit together.")
    for i in range(n):
        vector.standardize(&templates[i, 0], &templates[i, 0], COMPARED)
    for i in range(n - 1, n_fresh - 1, -1):
        for k in range(n_fresh):
            if are_alike(templates, number, i, k, same):
                number[k] = number[i]
                break
    for i in range(n):
        for k in range(kept):
            if are_alike(templates, number, i, k, same):
                break
        else:
            if kept < most:
                number[kept] = number[i]
                for k in range(COMPARED + 1):
                    templates[kept, k] = templates[i, k]
                kept += 1
    return kept


cdef inline bint are_alike(float[:, ::1] templates, Py_ssize_t[::1] number, Py_ssize_t i,
                           Py_ssize_t k, float same) noexcept nogil:
    return (number[i] == number[k]
            or vector.dot(&templates[i, 0], &templates[k, 0], COMPARED) >= same)
