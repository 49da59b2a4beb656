# Two tests that keep the classical rules from taking noise, or a T wave, for a beat.
# benchmarks/guards.py measures what their constants rest on.

from libc.math cimport fabsf, sqrtf

from qrskit._kernels.decisions.base cimport Trace, part, samples


cdef inline bint is_noise(Trace f, Py_ssize_t start, Py_ssize_t stop, bint squared) noexcept nogil:
    """Whether a rectified signal has no complexes in [start, stop), whatever its amplitude.

    Its form factor, the RMS over the mean, is 1.25 in Gaussian noise and about 2 in an ECG.
    """
    cdef double size, total = 0, power = 0
    cdef Py_ssize_t i
    f = part(f, start, stop)
    for i in range(f.stop - f.start):
        size = sqrtf(fabsf(f.data[i])) if squared else fabsf(f.data[i])
        total += size
        power += size * size
    return power * (f.stop - f.start) <= 1.45 * 1.45 * total * total


cdef inline bint is_faint(double height, double usual, bint squared) noexcept nogil:
    """Whether a wave has under a quarter of the usual beat's amplitude."""
    return height * (16 if squared else 4) < usual


cdef inline double followed(double usual, double height) noexcept nogil:
    """The usual height after one more. Neither an artefact nor a slip moves it far."""
    return usual + (min(height, 2 * usual) - usual) / 8 if usual > 0 else height


cdef inline float curvature(Trace slope, Py_ssize_t mark, Py_ssize_t stop,
                            double rate) noexcept nogil:
    """The largest change of the slope in 16 ms, within 60 ms of ``mark`` and before ``stop``."""
    cdef Py_ssize_t i, lag = max(samples(0.016, rate), 1), radius = samples(0.06, rate)
    cdef float top = 0
    slope = part(slope, mark - radius, min(mark + radius + 1, stop))
    for i in range(slope.stop - slope.start - lag):
        top = max(top, fabsf(slope.data[i + lag] - slope.data[i]))
    return top


cdef inline bint is_t_wave(Trace slope, Py_ssize_t beat, Py_ssize_t mark, Py_ssize_t stop,
                           double rate) noexcept nogil:
    """Whether the wave at ``mark`` comes soon after ``beat``, if there is one, and is far blunter.

    A tall T wave can be half as steep as its complex, but it bends a tenth as sharply. Below 80 Hz
    the samples miss much of a complex's bend.
    """
    cdef double share = max(0.27, 22 / rate)
    return (0 <= beat < mark < beat + 0.42 * rate
            and curvature(slope, mark, stop, rate) < share * curvature(slope, beat, stop, rate))
