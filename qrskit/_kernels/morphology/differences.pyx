"""How each beat's P wave, QRS complex and T wave differ from a template's."""

from libc.math cimport floorf
from libc.string cimport memcpy

from qrskit._kernels.morphology.waves cimport (
    P, QRS, T, WINDOW, Wave, bluntness, breadth, clip, dot, likeness, misfit, quick_log, roughness,
    take_p_wave, take_slope, take_wave,
)
from qrskit._kernels.simd cimport vector

# Most are logarithms. An unlikeness is 1 less a correlation, and a misfit counts size as well.
cpdef enum Feature:
    UNLIKENESS, MISFIT, SIZE, SLOPE_UNLIKENESS, EXTRA_BREADTH, EXTRA_BLUNTNESS,
    TEMPLATE_BREADTH, TEMPLATE_BLUNTNESS, P_LIKENESS, P_MISFIT, TEMPLATE_P_SIZE, T_MISFIT,
    T_LIKENESS, ROUGHNESS, UNLIKENESS_TO_PREVIOUS, P_LIKENESS_TO_PREVIOUS

cdef enum:
    N_FEATURES = 16
    LAGS = 4  # points either way, by which a mark may have jumped to another peak

cdef float ALIGNED = 0.9  # the likeness from which a mark is taken to be on the template's peak

cdef struct Parts:
    Wave p, qrs, t, slope
    float breadth, bluntness


cdef void take_parts(const float* window, Parts* parts) noexcept nogil:
    take_p_wave(window, &parts.p)
    take_wave(window + QRS, &parts.qrs)
    take_wave(window + T, &parts.t)
    take_slope(window + QRS, &parts.slope)
    parts.breadth = breadth(&parts.slope)
    parts.bluntness = bluntness(&parts.qrs, &parts.slope)


cdef bint realign(const float* window, float before, const Parts* template,
                  float* moved) noexcept nogil:
    """Shift a window to where it best matches the template, and say if that beats ``before``."""
    cdef float[2 * LAGS + 1] score
    cdef float[WINDOW + 2 * LAGS + 2] held
    cdef Wave after
    cdef Py_ssize_t k, best, whole
    cdef float lag, bend
    for k in range(2 * LAGS + 1):
        score[k] = dot(window + QRS + k - LAGS, template.qrs.unit)
    best = 1 + vector.argmax(&score[1], 2 * LAGS - 1)
    if best == LAGS:
        return False

    # A parabola through three scores gives the fraction of a point.
    bend = 2 * score[best] - score[best - 1] - score[best + 1]
    lag = best - LAGS + clip((score[best + 1] - score[best - 1]) / (2 * bend), -1, 1)
    whole = <Py_ssize_t>floorf(lag)
    lag -= whole
    whole += LAGS + 1
    for k in range(LAGS + 1):
        held[k] = window[0]
        held[LAGS + 1 + WINDOW + k] = window[WINDOW - 1]
    memcpy(&held[LAGS + 1], window, WINDOW * sizeof(float))
    for k in range(WINDOW):
        moved[k] = (1 - lag) * held[whole + k] + lag * held[whole + k + 1]

    take_wave(moved + QRS, &after)
    return likeness(&after, &template.qrs) > before


cdef inline float unlikeness(const Wave* a, const Wave* b) noexcept nogil:
    return quick_log(<float>1.01 - likeness(a, b))


cdef void describe(const float* window, const Parts* beat, const Parts* previous,
                   const Parts* template, float* out) noexcept nogil:
    cdef float unit = max(template.qrs.size, <float>1e-30)
    cdef float size = clip(beat.qrs.size / unit, 0.1, 10)
    out[<int>UNLIKENESS] = unlikeness(&beat.qrs, &template.qrs)
    out[<int>MISFIT] = quick_log(misfit(likeness(&beat.qrs, &template.qrs), size) + <float>0.005)
    out[<int>SIZE] = quick_log(size)
    out[<int>SLOPE_UNLIKENESS] = unlikeness(&beat.slope, &template.slope)
    out[<int>EXTRA_BREADTH] = beat.breadth - template.breadth
    out[<int>EXTRA_BLUNTNESS] = clip(beat.bluntness - template.bluntness, -2, 2)
    out[<int>TEMPLATE_BREADTH] = template.breadth
    out[<int>TEMPLATE_BLUNTNESS] = clip(template.bluntness, -2, 2)
    out[<int>UNLIKENESS_TO_PREVIOUS] = unlikeness(&beat.qrs, &previous.qrs)

    cdef float usual_p = template.p.size + <float>0.01 * unit
    cdef float p_likeness = likeness(&beat.p, &template.p)
    cdef float p_misfit = misfit(p_likeness, clip(beat.p.size / usual_p, 0, 12))
    out[<int>P_LIKENESS] = p_likeness
    out[<int>P_MISFIT] = quick_log(p_misfit + <float>0.02)
    out[<int>TEMPLATE_P_SIZE] = quick_log(clip(usual_p / unit, 0.01, 20))
    out[<int>P_LIKENESS_TO_PREVIOUS] = likeness(&beat.p, &previous.p)

    cdef float t_likeness = likeness(&beat.t, &template.t)
    cdef float t_misfit = misfit(t_likeness, beat.t.size / template.t.size)
    cdef float rough = roughness(window + P, unit) + roughness(window + T - 2, unit)
    out[<int>T_LIKENESS] = t_likeness
    out[<int>T_MISFIT] = quick_log(clip(t_misfit * (template.t.size / unit) ** 2, 1e-3, 20))
    out[<int>ROUGHNESS] = quick_log(clip(rough, 1e-4, 10))


def compare(const float[:, ::1] windows, const float[:, ::1] templates,
            const Py_ssize_t[::1] which, float[:, ::1] out):
    """Fill in each `Feature` of each window, against the one of ``templates`` that is its own."""
    cdef Py_ssize_t i, n = windows.shape[0]
    cdef float[WINDOW] moved
    cdef Parts template
    cdef Parts[2] beats
    cdef Parts* beat
    cdef const float* window
    cdef float match
    if not (windows.shape[1] == templates.shape[1] == WINDOW and out.shape[1] == N_FEATURES
            and n == which.shape[0] == out.shape[0]):
        raise ValueError("The arrays do not fit together.")
    for i in range(n):
        if not 0 <= which[i] < templates.shape[0]:
            raise ValueError("which must hold indices of the templates.")
    with nogil:
        for i in range(n):
            if i == 0 or which[i] != which[i - 1]:
                take_parts(&templates[which[i], 0], &template)
            window, beat = &windows[i, 0], &beats[i % 2]
            take_parts(window, beat)
            match = likeness(&beat.qrs, &template.qrs)
            if match < ALIGNED and realign(window, match, &template, moved):
                window = moved
                take_parts(window, beat)
            describe(window, beat, &beats[max(i - 1, 0) % 2], &template, &out[i, 0])
