"""Which candidates are beats, given their evidence and the rhythm: the forward-backward algorithm."""

from cpython.object cimport PyObject
from libc.math cimport exp, fabs, log

from qrskit._kernels.blocks.storage cimport bytes_of, doubles

cpdef enum:
    BINS = 128     # of an interval over the expected one,
    PER_UNIT = 50  # and how many of them make 1


cdef double LONGEST = 3  # seconds
cdef double UNDECIDED = -1


cdef double sweep(const double* time, const Py_ssize_t* shape, const double* odds,
                  const double* rate, Py_ssize_t n, const double[:, :, ::1] density,
                  double pause, double shortest, Py_ssize_t direction, double* held,
                  double* out) noexcept nogil:
    """Add to ``out``, unless it is NULL, the log of the summed weights of the sequences that lead up
    to each candidate, forwards or backwards in time. Return that of all sequences.

    ``rate`` is the inverse of the expected interval.
    """
    cdef Py_ssize_t k, i, j, index, first = 0 if direction > 0 else n - 1, old = 0, recent = 0
    cdef Py_ssize_t row = density.shape[1] * BINS
    cdef const double* table
    cdef double total, per_second, far = 1, scale = 0
    for k in range(n):
        j, total = first + direction * k, 0
        # Sequences that ended long ago all go on with the weight of a pause.
        while old < k and fabs(time[j] - time[first + direction * old]) > LONGEST:
            far += held[first + direction * old]
            old += 1
        while recent < k and fabs(time[j] - time[first + direction * recent]) >= shortest:
            recent += 1
        if direction > 0:
            table, per_second = &density[0, shape[j], 0], PER_UNIT * rate[j]
            for i in range(old, recent):
                index = <Py_ssize_t>((time[j] - time[i]) * per_second)
                total += held[i] * (table[shape[i] * row + index] if index < BINS else pause)
        else:
            table = &density[shape[j], 0, 0]
            for i in range(n - recent, n - old):
                index = <Py_ssize_t>((time[i] - time[j]) * (PER_UNIT * rate[i]))
                total += held[i] * (table[shape[i] * BINS + index] if index < BINS else pause)
        total += far * pause
        if out != NULL:
            out[j] += log(total) + scale
        held[j] = total * odds[j] * rate[j]
        if not 1e-100 < total < 1e100:
            for i in range(old, k + 1):
                held[first + direction * i] /= total
            far, scale = max(far / total, 1e-300), scale + log(total)
    for i in range(old, n):
        far += held[first + direction * i]
    return log(far * pause) + scale


cdef check(const double[::1] time, const Py_ssize_t[::1] shape, const double[::1] odds,
           const double[:, :, ::1] density, const double[::1] expected):
    cdef Py_ssize_t i
    if not (time.shape[0] == shape.shape[0] == odds.shape[0]
            and density.shape[0] == density.shape[1] and density.shape[2] == BINS):
        raise ValueError("The arrays do not fit together.")
    for i in range(time.shape[0]):
        if not (0 <= shape[i] < density.shape[0] and time[max(i - 1, 0)] <= time[i]):
            raise ValueError("Candidates must be in order, and of known shapes.")
    for i in range(expected.shape[0]):
        if not expected[i] > 0.01:
            raise ValueError("An expected interval must be positive.")


def posterior(const double[::1] time, const Py_ssize_t[::1] shape, const double[::1] odds,
              const double[::1] expected, const double[:, :, ::1] density, double pause,
              double shortest, double[::1] out):
    """Write the probability that each candidate is a beat, and return the log of the normalizer.

    A sequence weighs the product of its beats' ``odds``, and of the ``density`` of each interval
    for the shapes at its ends. An interval beyond the table, and either end, weighs ``pause``.
    """
    cdef Py_ssize_t i, direction, n = time.shape[0]
    cdef double whole = 0
    check(time, shape, odds, density, expected)
    if not n == expected.shape[0] == out.shape[0] > 0:
        raise ValueError("The arrays are empty, or do not fit together.")
    cdef bytearray storage = bytearray(2 * n * sizeof(double))
    cdef double* held = doubles(storage)
    cdef double* rate = held + n
    with nogil:
        for i in range(n):
            out[i], rate[i] = 0, 1 / expected[i]
        for direction in range(-1, 2, 2):
            whole = sweep(&time[0], &shape[0], &odds[0], rate, n, density, pause, shortest,
                          direction, held, &out[0])
        for i in range(n):
            out[i] = exp(out[i] - whole) * odds[i] * rate[i]
    return whole


def track_rate(const double[::1] time, const Py_ssize_t[::1] shape, const double[::1] odds,
               const double[::1] intervals, const double[:, :, ::1] density, double pause,
               double shortest, const Py_ssize_t[::1] edges, double stiffness,
               double[:, ::1] score, Py_ssize_t[::1] out):
    """Write which of ``intervals`` to expect in each window of candidates, by Viterbi's algorithm.

    ``score`` has a row for each window, to which the log-likelihoods are added. A change of k
    places among the intervals costs ``stiffness`` times k.
    """
    cdef Py_ssize_t window, k, low, high, n = out.shape[0], count = intervals.shape[0]
    cdef double top = 0
    check(time, shape, odds, density, intervals)
    if not (edges.shape[0] == n + 1 and score.shape[0] == n and score.shape[1] == count > 0
            and time.shape[0]):
        raise ValueError("The arrays are empty, or do not fit together.")
    cdef double[::1] held = odds.copy(), rate = odds.copy()
    cdef double[::1] best = intervals.copy()
    with nogil:
        best[:] = 0
        for window in range(n):
            low, high = max(edges[window], 0), min(edges[window + 1], time.shape[0])
            for k in range(count):
                if high > low:
                    rate[low:high] = 1 / intervals[k]
                    score[window, k] += sweep(&time[low], &shape[low], &odds[low], &rate[low],
                                              high - low, density, pause, shortest, 1, &held[0], NULL)
                score[window, k] = best[k] = best[k] + score[window, k]
            for k in range(1, count):
                best[k] = max(best[k], best[k - 1] - stiffness)
            for k in range(count - 2, -1, -1):
                best[k] = max(best[k], best[k + 1] - stiffness)
        for window in range(n - 1, -1, -1):
            for k in range(count):
                best[k] = score[window, k]
                best[k] -= stiffness * fabs(k - out[window + 1]) if window + 1 < n else 0
                if k == 0 or best[k] > top:
                    out[window], top = k, best[k]


def suppress(const double[::1] time, const double[::1] chance, double least, double reach,
             double apart, double[::1] out):
    """Non-maximum suppression: write the summed ``chance`` of those within ``reach`` of each peak.

    They, and any others closer than ``apart``, get 0. So does one whose chance is not above
    ``least``.
    """
    cdef Py_ssize_t start, peak, higher, depth, n = time.shape[0]
    if not n == chance.shape[0] == out.shape[0]:
        raise ValueError("The arrays do not fit together.")
    cdef bytearray storage = bytearray(n * sizeof(Py_ssize_t))
    cdef Py_ssize_t* climbed = <Py_ssize_t*>bytes_of(<PyObject*>storage)
    with nogil:
        out[:] = UNDECIDED
        for start in range(n):
            # A candidate waits for its likelier neighbours, which spares a sort of them all.
            climbed[0], depth = start, chance[start] > least
            while depth:
                peak = climbed[depth - 1]
                if out[peak] != UNDECIDED:
                    depth -= 1
                    continue
                higher = likeliest_near(&time[0], &chance[0], &out[0], n, peak, apart)
                if higher == peak:
                    claim(&time[0], &chance[0], &out[0], n, peak, reach, apart)
                else:
                    climbed[depth] = higher
                    depth += 1
        for start in range(n):
            out[start] = max(out[start], 0)


cdef inline Py_ssize_t likeliest_near(const double* time, const double* chance, const double* out,
                                      Py_ssize_t n, Py_ssize_t j, double apart) noexcept nogil:
    """Of the undecided candidates around j, the first of the likeliest."""
    cdef Py_ssize_t i = j - 1, best = j
    while i >= 0 and time[j] - time[i] < apart:
        if out[i] == UNDECIDED and chance[i] >= chance[best]:
            best = i
        i -= 1
    i = j + 1
    while i < n and time[i] - time[j] < apart:
        if out[i] == UNDECIDED and chance[i] > chance[best]:
            best = i
        i += 1
    return best


cdef inline void claim(const double* time, const double* chance, double* out, Py_ssize_t n,
                       Py_ssize_t j, double reach, double apart) noexcept nogil:
    """Decide for the candidate j, and against the undecided ones around it."""
    cdef Py_ssize_t i, direction
    out[j] = chance[j]
    for direction in range(-1, 2, 2):
        i = j + direction
        while 0 <= i < n and fabs(time[i] - time[j]) < apart:
            if out[i] == UNDECIDED:
                out[i] = 0
                out[j] += chance[i] if fabs(time[i] - time[j]) < reach else 0
            i += direction
