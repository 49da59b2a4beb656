# One beat as a window of points at 80 Hz, in three parts: its P wave, QRS complex and T wave.

from libc.math cimport fabsf, sqrtf
from libc.stdint cimport int32_t
from libc.string cimport memcpy

cdef enum:
    WAVE = 16  # points in each part
    P = 0
    QRS = 16
    T = 32
    WINDOW = 48
    MARK = 22  # the point at the beat's position

# A part, less its mean, is `size` times `unit`.
cdef struct Wave:
    float[WAVE] unit
    float size


cdef inline float quick_log(float x) noexcept nogil:
    """The logarithm to within 0.002, and finite for any x that is not negative."""
    cdef int32_t bits
    cdef float mantissa
    memcpy(&bits, &x, 4)
    mantissa = (bits & 0x7FFFFF) * <float>(1.0 / 0x800000)
    mantissa += mantissa * (1 - mantissa) * (<float>0.4209 - <float>0.1564 * mantissa)
    return <float>0.693147 * (((bits >> 23) & 0xFF) - 127 + mantissa)


cdef inline float clip(float x, float low, float high) noexcept nogil:
    """NaN becomes ``low``."""
    x = x if x > low else low
    return x if x < high else high


# The parts are so short that a call to a vector loop would cost more than the arithmetic.
cdef inline float total(const float* x) noexcept nogil:
    cdef float[4] part
    cdef int k
    for k in range(4):
        part[k] = (x[k] + x[k + 4]) + (x[k + 8] + x[k + 12])
    return (part[0] + part[2]) + (part[1] + part[3])


cdef inline float dot(const float* x, const float* y) noexcept nogil:
    cdef float[WAVE] product
    cdef int k
    for k in range(WAVE):
        product[k] = x[k] * y[k]
    return total(product)


cdef inline void take_wave(const float* x, Wave* wave) noexcept nogil:
    cdef float[WAVE] centred
    cdef float mean = total(x) * <float>(1.0 / WAVE), scale
    cdef int k
    for k in range(WAVE):
        centred[k] = x[k] - mean
    wave.size = sqrtf(dot(centred, centred))
    scale = 1 / wave.size if wave.size > 0 else 0
    for k in range(WAVE):
        wave.unit[k] = centred[k] * scale


cdef inline void take_slope(const float* x, Wave* wave) noexcept nogil:
    cdef float[WAVE] slope
    cdef int k
    for k in range(WAVE):
        slope[k] = x[k + 1] - x[k]
    take_wave(slope, wave)


cdef inline void take_p_wave(const float* window, Wave* wave) noexcept nogil:
    """The P wave often rides on the end of a T wave, so its tilt is taken out."""
    cdef float[WAVE] level
    cdef float tilt = window[P + 13] + window[P + 14] + window[P + 15]
    cdef int k
    tilt -= window[P] + window[P + 1] + window[P + 2]
    tilt *= <float>(1.0 / 39)
    for k in range(WAVE):
        level[k] = window[P + k] - tilt * k
    take_wave(level, wave)


cdef inline float likeness(const Wave* a, const Wave* b) noexcept nogil:
    return dot(a.unit, b.unit)


cdef inline float misfit(float correlation, float ratio) noexcept nogil:
    """The energy of the difference between two waves, one ``ratio`` times the other's size of 1."""
    return max(1 + ratio * (ratio - 2 * correlation), <float>0)


cdef inline float breadth(const Wave* slope) noexcept nogil:
    """The logarithm of the number of points over which a complex's slopes are spread."""
    cdef float[WAVE] sizes
    cdef int k
    for k in range(WAVE):
        sizes[k] = fabsf(slope.unit[k])
    return 2 * quick_log(total(sizes) + <float>1e-3)


cdef inline float bluntness(const Wave* qrs, const Wave* slope) noexcept nogil:
    """The logarithm of a complex's size over its steepness, which grows with its width."""
    return quick_log(qrs.size) - quick_log(slope.size)


cdef inline float roughness(const float* x, float unit) noexcept nogil:
    """The energy of the second differences of WAVE + 2 points, in units of ``unit`` squared."""
    cdef float[WAVE] bend
    cdef float scale = 1 / unit
    cdef int k
    for k in range(WAVE):
        bend[k] = (x[k] - 2 * x[k + 1] + x[k + 2]) * scale
    return dot(bend, bend)
