# Two tests that keep the classical rules from taking noise, or a T wave, for a beat.
# benchmarks/guards.py measures what their constants rest on.

from libc.math cimport fabs, fabsf, sqrtf

from qrskit._kernels.decisions.base cimport Trace, part, samples


cdef inline float amplitude(float value, bint squared) noexcept nogil:
    return sqrtf(fabsf(value)) if squared else fabsf(value)


cdef inline bint is_even(Trace f, Py_ssize_t start, Py_ssize_t stop, bint squared,
                         bint of_changes) noexcept nogil:
    """Whether a rectified signal, or its change from sample to sample, lacks peaks.

    The form factor, the RMS over the mean, is 1.25 in Gaussian noise and about 2 in an ECG.
    """
    cdef double size, total = 0, power = 0
    cdef Py_ssize_t i
    f = part(f, start, stop)
    for i in range(of_changes, f.stop - f.start):
        size = amplitude(f.data[i], squared)
        if of_changes:
            size = fabs(size - amplitude(f.data[i - 1], squared))
        total += size
        power += size * size
    return power * (f.stop - f.start - of_changes) <= 1.45 * 1.45 * total * total


cdef inline bint is_noise(Trace f, Py_ssize_t start, Py_ssize_t stop, bint squared) noexcept nogil:
    """Whether a rectified signal has no complexes in [start, stop), whatever its amplitude.

    In a fast rhythm T waves fill the time between them, so they stand out only in its changes.
    """
    return is_even(f, start, stop, squared, False) and is_even(f, start, stop, squared, True)


cdef inline bint is_faint(double height, double usual, bint squared) noexcept nogil:
    """Whether a wave has under a quarter of the usual beat's amplitude."""
    return height * (16 if squared else 4) < usual


cdef inline double followed(double usual, double height) noexcept nogil:
    """The usual height after one more. Neither an artefact nor a slip moves it far."""
    return usual + (min(height, 2 * usual) - usual) / 8 if usual > 0 else height


cdef inline float steepest(Trace slope, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef float top = 0
    cdef Py_ssize_t i
    slope = part(slope, start, stop)
    for i in range(slope.stop - slope.start):
        top = max(top, fabsf(slope.data[i]))
    return top


# A wave's `curvature` is the largest change of its slope in a second. Its `sharpness` is that over
# its steepest slope, so it is the same at any height: 41 for a bell with a deviation of 40 ms.
cdef struct Bend:
    float curvature, sharpness


cdef inline Bend bend_at(Trace slope, Py_ssize_t mark, Py_ssize_t stop, double rate) noexcept nogil:
    """The bend over 16 ms, within 60 ms of ``mark`` and before ``stop``."""
    cdef Py_ssize_t i, lag = max(samples(0.016, rate), 1), radius = samples(0.06, rate)
    cdef float change = 0
    slope = part(slope, mark - radius, min(mark + radius + 1, stop))
    for i in range(slope.stop - slope.start - lag):
        change = max(change, fabsf(slope.data[i + lag] - slope.data[i]))
    if change == 0:
        return Bend(0, 0)
    cdef float curvature = change * rate / lag
    return Bend(curvature, curvature / steepest(slope, slope.start, slope.stop))


cdef inline bint is_round(Bend bend) noexcept nogil:
    """Whether a wave is rounder than all but one in fifty of MIT-BIH's complexes."""
    return bend.sharpness < 55


cdef inline bint is_t_wave(Trace slope, Py_ssize_t beat, Py_ssize_t mark, Py_ssize_t stop,
                           double rate) noexcept nogil:
    """Whether the wave at ``mark`` comes soon after ``beat``, if there is one, and is far blunter.

    A tall T wave can be half as steep as its complex, but it bends a tenth as sharply. Below 80 Hz
    the samples miss much of a complex's bend. One that towers over a wide complex bends half as
    much as that does, and is known by its round shape.
    """
    if not 0 <= beat < mark < beat + 0.42 * rate:
        return False
    cdef Bend wave = bend_at(slope, mark, stop, rate), qrs = bend_at(slope, beat, stop, rate)
    if wave.curvature < max(0.27, 22 / rate) * qrs.curvature:
        return True
    return mark < beat + 0.36 * rate and is_round(wave) and wave.sharpness < 0.75 * qrs.sharpness
