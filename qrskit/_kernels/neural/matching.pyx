"""Matched filters in coloured noise: how much likelier a template is than noise alone."""

from libc.math cimport logf
from libc.string cimport memcpy, memset

from qrskit._kernels.simd cimport vector

# The second pass works at twice the network's rate, so that a template can sit between two of its
# samples. Filters and products take every other point.
cpdef enum:
    BEFORE = 20   # points of a template before its mark
    WIDTH = 48    # points of a template
    EDGE = 64     # points that must lie on either side of any place that is asked about
    HOP = 512     # points that share one model of the noise
    MOST_LEADS = 4

cdef enum:
    ORDER = 8     # of the autoregressive model
    TAPS = WIDTH // 2 + ORDER
    SIDE = 640    # points on either side of a hop that the model is fitted to as well
    SPAN = HOP + 2 * TAPS + 2

# The least noise, as a share of a template's power and of the noise's own: no beat is its template.
cdef float MISMATCH = 0.002
cdef float WHITE = 0.001
cdef float LEAST_GAIN = 0.25, LEAST_RATIO = -8


def double_rate(const float[::1] x, const float[::1] taps, float gain, float[::1] out):
    """Interleave ``x`` with its correlation with ``taps``, times ``gain``, between EDGE zeros."""
    cdef Py_ssize_t i, piece, size, m = taps.shape[0], n = x.shape[0]
    cdef float between[1024]
    if out.shape[0] != 2 * n + 2 * EDGE or not m:
        raise ValueError("out has the wrong length.")
    with nogil:
        memset(&out[0], 0, out.shape[0] * sizeof(float))
        for i in range(n):
            out[EDGE + 2 * i] = x[i] * gain
        for piece in range((n - m + 1024) // 1024):
            size = min(n - m + 1 - 1024 * piece, 1024)
            vector.correlate(&x[1024 * piece], &taps[0], m, 1, between, size)
            for i in range(size):
                out[EDGE + 2 * (1024 * piece + i) + m - 1] = between[i] * gain


def cut_windows(const float[:, ::1] signal, const Py_ssize_t[::1] start, float[:, :, ::1] out):
    """``out[lead, i]`` is that lead from ``start[i]`` on."""
    cdef Py_ssize_t lead, i, width = out.shape[2]
    if not (out.shape[0] == signal.shape[0] and out.shape[1] == start.shape[0] and width):
        raise ValueError("The arrays do not fit together.")
    for i in range(start.shape[0]):
        if not 0 <= start[i] <= signal.shape[1] - width:
            raise ValueError("A window is outside the signal.")
        for lead in range(signal.shape[0]):
            memcpy(&out[lead, i, 0], &signal[lead, start[i]], width * sizeof(float))


def subtract(float[:, ::1] signal, const float[:, :, ::1] templates, const Py_ssize_t[::1] place,
             const Py_ssize_t[::1] shape):
    """Take each beat's template out of ``signal``, at the gain that fits, from 0 to 1.5."""
    cdef Py_ssize_t beat, lead, i
    cdef float* x
    cdef const float* template
    cdef float gain, power
    if templates.shape[1] != signal.shape[0] or templates.shape[2] != WIDTH:
        raise ValueError("The arrays do not fit together.")
    with nogil:
        for beat in range(min(place.shape[0], shape.shape[0])):
            if not (0 <= shape[beat] < templates.shape[0]
                    and BEFORE <= place[beat] <= signal.shape[1] - WIDTH):
                continue
            for lead in range(signal.shape[0]):
                x = &signal[lead, place[beat] - BEFORE]
                template = &templates[shape[beat], lead, 0]
                power = vector.dot(template, template, WIDTH) + 1e-20
                gain = max(min(vector.dot(x, template, WIDTH) / power, 1.5), 0)
                for i in range(WIDTH):
                    x[i] -= gain * template[i]


cdef float fit_noise(const float* x, Py_ssize_t n, float floor, float* taps) noexcept nogil:
    """Write the whitening filter by Levinson's recursion, and return the variance after it."""
    cdef double r[ORDER + 1]
    cdef double a[ORDER + 1]
    cdef double old[ORDER + 1]
    cdef double error, reflection
    cdef int i, k
    for k in range(ORDER + 1):
        r[k] = vector.dot(x, x + 2 * k, n - 2 * k) / n
        a[k] = 0
    a[0] = 1
    error = r[0] * (1 + WHITE) + floor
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


# One lead during one hop.
cdef struct Lead:
    float weight
    float variance              # of the whitened noise
    float power                 # of the whitened template
    float[ORDER + 1] whitener
    float[SPAN] white           # the whitened signal
    float[HOP + 2] products     # of that with the whitened template, at each point


cdef void whiten(Lead* lead, const float* signal, const float* noise, Py_ssize_t n,
                 Py_ssize_t start, Py_ssize_t size, const float* template) noexcept nogil:
    cdef Py_ssize_t low = max(start - SIDE, 0), high = min(start + HOP + SIDE, n)
    cdef float floor = MISMATCH * vector.dot(template, template, WIDTH) / WIDTH + 1e-12
    lead.variance = fit_noise(noise + low, high - low, floor, lead.whitener)
    vector.correlate(signal + start - 1 - BEFORE - 2 * ORDER, lead.whitener, ORDER + 1, 2,
                     lead.white, size + 2 * TAPS)


cdef void apply_template(Lead* lead, const float* template, Py_ssize_t size) noexcept nogil:
    cdef float[TAPS + ORDER] padded
    cdef float[TAPS] whitened
    cdef Py_ssize_t i
    memset(padded, 0, sizeof(padded))
    for i in range(WIDTH // 2):
        padded[ORDER + i] = template[2 * i]
    vector.correlate(padded, lead.whitener, ORDER + 1, 1, whitened, TAPS)
    vector.correlate(lead.white, whitened, TAPS, 2, lead.products, size)
    lead.power = vector.dot(whitened, whitened, TAPS) + 1e-20


cdef float log_ratio(const Lead* lead, Py_ssize_t i) noexcept nogil:
    """Of the likelihoods with and without the template, in noise whose power is uncertain."""
    cdef float gain = max(min(lead.products[i] / lead.power, 1.25), 0.8)
    cdef float without = vector.dot(&lead.white[i], &lead.white[i], 2 * TAPS) / 2
    cdef float residual = without - gain * (2 * lead.products[i] - gain * lead.power)
    cdef float prior = 4 * lead.variance
    return TAPS / 2 * logf((without + prior) / (max(residual, 0) + prior))


def match(const float[:, ::1] signal, const float[:, ::1] noise, const float[:, :, ::1] templates,
          const Py_ssize_t[::1] hops, const float[:, ::1] lead_weight, float[:, ::1] out):
    """Write a row (point, template, log-likelihood ratio, gain) for each place where a template
    fits best, and return their number.

    Each of ``hops`` is the start of HOP points to look at, in which each lead has a weight.
    """
    cdef Py_ssize_t n_leads = signal.shape[0], n = signal.shape[1], count = 0
    cdef Py_ssize_t hop, start, size, k, shape, i
    cdef Lead[MOST_LEADS] leads
    cdef float[HOP + 2] sums
    cdef float expected, ratio, weight
    if not (n_leads == noise.shape[0] == templates.shape[1] == lead_weight.shape[0] <= MOST_LEADS
            and n == noise.shape[1] and templates.shape[2] == WIDTH and templates.shape[0]
            and hops.shape[0] == lead_weight.shape[1] and out.shape[1] == 4):
        raise ValueError("The arrays do not fit together.")
    for start in hops:
        if not EDGE <= start < n - EDGE:
            raise ValueError("A hop is outside the signal.")
    with nogil:
        for hop in range(hops.shape[0]):
            start = hops[hop]
            size = min(<Py_ssize_t>HOP, n - EDGE - start) + 2
            for k in range(n_leads):
                leads[k].weight = lead_weight[k, hop]
                whiten(&leads[k], &signal[k, 0], &noise[k, 0], n, start, size, &templates[0, k, 0])

            for shape in range(templates.shape[0]):
                # The leads' matched filters add up, each over the variance of its noise.
                memset(sums, 0, sizeof(sums))
                expected = 1e-20
                for k in range(n_leads):
                    apply_template(&leads[k], &templates[shape, k, 0], size)
                    weight = leads[k].weight / leads[k].variance
                    expected += weight * leads[k].power
                    for i in range(size):
                        sums[i] += weight * leads[k].products[i]

                for i in range(1, size - 1):
                    if not (sums[i] > LEAST_GAIN * expected
                            and sums[i - 1] < sums[i] >= sums[i + 1]):
                        continue
                    ratio = 0
                    for k in range(n_leads):
                        ratio += leads[k].weight * log_ratio(&leads[k], i)
                    if ratio > LEAST_RATIO and count < out.shape[0]:
                        out[count, 0] = start + i - 1
                        out[count, 1] = shape
                        out[count, 2] = ratio
                        out[count, 3] = sums[i] / expected
                        count += 1
    return count
