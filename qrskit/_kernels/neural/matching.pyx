"""Matched filters in coloured noise: how much likelier a template is than noise alone."""

from libc.math cimport logf
from libc.string cimport memcpy, memset

from qrskit._kernels.simd cimport vector

cpdef enum:
    HOP = 512     # points that share one model of the noise

cdef enum:
    ORDER = 8     # of the autoregressive model
    TAPS = WIDTH // 2 + ORDER
    SIDE = 640    # points on either side of a hop that the model is fitted to as well
    SPAN = HOP + 2 * TAPS + 2

# The least noise, as a share of a template's power and of the noise's own: no beat is its template.
cdef float MISMATCH = 0.002
cdef float WHITE = 0.001


cdef float fit_noise(const float* x, Py_ssize_t n, float floor, float* taps) noexcept nogil:
    """Write the whitening filter by Levinson's recursion, and return the variance after it."""
    cdef double r[ORDER + 1]
    cdef double a[ORDER + 1]
    cdef double old[ORDER + 1]
    cdef double error, reflection
    cdef int i, k
    for k in range(ORDER + 1):
        r[k], a[k] = vector.dot(x, x + 2 * k, n - 2 * k) / n, 0
    a[0], error = 1, r[0] * (1 + WHITE) + floor
    for k in range(1, ORDER + 1):
        reflection = 0
        for i in range(k):
            reflection -= a[i] * r[k - i] / error
        memcpy(old, a, sizeof(a))
        for i in range(1, k + 1):
            a[i] += reflection * old[k - i]
        error *= max(1 - reflection * reflection, 1e-3)
    for k in range(ORDER + 1):
        taps[k] = a[ORDER - k]
    return error


def subtract(float[:, ::1] signal, const float[:, :, ::1] templates, const Py_ssize_t[::1] place,
             const Py_ssize_t[::1] shape):
    """Take each beat's template out of ``signal``, at the gain that fits, from 0 to 1.5."""
    cdef Py_ssize_t beat, lead, i
    cdef float* x
    cdef const float* template
    cdef float gain
    if templates.shape[1] != signal.shape[0] or templates.shape[2] != WIDTH:
        raise ValueError("The arrays do not fit together.")
    with nogil:
        for beat in range(min(place.shape[0], shape.shape[0])):
            if (0 <= shape[beat] < templates.shape[0]
                    and BEFORE <= place[beat] <= signal.shape[1] - WIDTH):
                for lead in range(signal.shape[0]):
                    x, template = &signal[lead, place[beat] - BEFORE], &templates[shape[beat], lead, 0]
                    gain = vector.dot(x, template, WIDTH) / (vector.dot(template, template, WIDTH) + 1e-20)
                    gain = max(min(gain, 1.5), 0)
                    for i in range(WIDTH):
                        x[i] -= gain * template[i]


def match(const float[:, ::1] signal, const float[:, ::1] noise, const float[:, :, ::1] templates,
          const Py_ssize_t[::1] hops, const float[:, ::1] trust, float floor, float[::1] clarity,
          float[:, ::1] out):
    """Write a row (place, template, log-likelihood ratio, gain) for each place where a template
    fits best and its ratio exceeds ``floor``, and return their number.

    Each of ``hops`` is the start of HOP points to look at, in which ``trust`` weighs the leads'
    ratios. ``clarity`` gets the power of the first template over that of the noise.
    """
    cdef Py_ssize_t n_leads = signal.shape[0], n = signal.shape[1], count = 0
    cdef Py_ssize_t hop, start, size, low, high, lead, shape, i
    cdef float taps[MOST_LEADS][ORDER + 1]
    cdef float white[MOST_LEADS][SPAN]
    cdef float products[MOST_LEADS][HOP + 2]
    cdef float variance[MOST_LEADS]
    cdef float power[MOST_LEADS]
    cdef float sums[HOP + 2]
    cdef float padded[TAPS + ORDER]
    cdef float filtered[TAPS]
    cdef float own, expected, gain, energy, ratio, weight
    if not (n_leads == noise.shape[0] == templates.shape[1] == trust.shape[0] <= MOST_LEADS
            and n == noise.shape[1] and templates.shape[2] == WIDTH and templates.shape[0]
            and hops.shape[0] == trust.shape[1] == clarity.shape[0] and out.shape[1] == 4):
        raise ValueError("The arrays do not fit together.")
    for start in hops:
        if not EDGE <= start < n - EDGE:
            raise ValueError("A hop is outside the signal.")
    memset(padded, 0, sizeof(padded))
    with nogil:
        for hop in range(hops.shape[0]):
            start, clarity[hop] = hops[hop], 0
            size = min(<Py_ssize_t>HOP, n - EDGE - start) + 2
            low, high = max(start - SIDE, 0), min(start + HOP + SIDE, n)
            for lead in range(n_leads):
                own = vector.dot(&templates[0, lead, 0], &templates[0, lead, 0], WIDTH) / WIDTH
                variance[lead] = fit_noise(&noise[lead, low], high - low, MISMATCH * own + 1e-12,
                                           taps[lead])
                energy = vector.dot(&noise[lead, low], &noise[lead, low], high - low) / (high - low)
                clarity[hop] += trust[lead, hop] * own / (energy + MISMATCH * own + 1e-12)
                vector.correlate(&signal[lead, start - 1 - BEFORE - 2 * ORDER], taps[lead],
                                 ORDER + 1, 2, white[lead], size + 2 * TAPS)
            for shape in range(templates.shape[0]):
                memset(sums, 0, sizeof(sums))
                expected = 1e-20
                for lead in range(n_leads):
                    for i in range(WIDTH // 2):
                        padded[ORDER + i] = templates[shape, lead, 2 * i]
                    vector.correlate(padded, taps[lead], ORDER + 1, 1, filtered, TAPS)
                    vector.correlate(white[lead], filtered, TAPS, 2, products[lead], size)
                    power[lead] = vector.dot(filtered, filtered, TAPS) + 1e-20
                    weight = trust[lead, hop] / variance[lead]
                    expected += weight * power[lead]
                    for i in range(size):
                        sums[i] += weight * products[lead][i]
                for i in range(1, size - 1):
                    if not (sums[i] > 0.25 * expected and sums[i - 1] < sums[i] >= sums[i + 1]):
                        continue
                    ratio = 0
                    for lead in range(n_leads):
                        gain = max(min(products[lead][i] / power[lead], 1.25), 0.8)
                        energy = vector.dot(white[lead] + i, white[lead] + i, 2 * TAPS) / 2
                        own = energy - gain * (2 * products[lead][i] - gain * power[lead])
                        ratio += trust[lead, hop] * TAPS / 2 * logf(
                            (energy + 4 * variance[lead]) / (max(own, 0) + 4 * variance[lead]))
                    if ratio > floor and count < out.shape[0]:
                        out[count, 0], out[count, 1] = start + i - 1, shape
                        out[count, 2], out[count, 3] = ratio, sums[i] / expected
                        count += 1
    return count
