"""Viterbi decoding of a chain whose state counts the steps since its last restart."""

from libc.math cimport INFINITY

cdef enum:
    MOST_STATES = 127
    STAYED = 128  # set beside a state's number in one byte


def decode(const unsigned char[::1] symbols, const double[:, ::1] emission,
           const double[::1] restart, const double[::1] proceed, unsigned char[::1] path):
    """Write the likeliest states to ``path``. Probabilities are given as logarithms.

    State k goes to state 0 with ``restart[k]``, and with ``proceed[k]`` to k + 1, or to itself if
    it is the last. ``emission`` has a row for each symbol. The chain begins in any state.
    """
    cdef Py_ssize_t t, k, n = symbols.shape[0], last = restart.shape[0] - 1
    cdef double scores[2][MOST_STATES]
    cdef double* old = scores[0]
    cdef double* new = scores[1]
    cdef const double* emitted
    cdef double best, stay
    cdef Py_ssize_t state = 0
    if not (0 < last < MOST_STATES and proceed.shape[0] == emission.shape[1] == last + 1):
        raise ValueError(f"restart, proceed and emission must share 2 to {MOST_STATES} states.")
    if path.shape[0] != n:
        raise ValueError(f"path must have room for {n} states, got {path.shape[0]}.")
    for t in range(n):
        if symbols[t] >= emission.shape[0]:
            raise ValueError(f"symbols must be below {emission.shape[0]}, got {symbols[t]}.")
    if not n:
        return
    with nogil:
        for k in range(last + 1):
            old[k] = emission[symbols[0], k]
        # Only the first and last states can be reached in more than one way, so a byte of `path`
        # holds a step's back pointers until the state itself takes its place.
        for t in range(1, n):
            emitted = &emission[symbols[t], 0]
            best, state = -INFINITY, 0
            if emitted[0] > -INFINITY:
                for k in range(last + 1):
                    if old[k] + restart[k] > best:
                        best, state = old[k] + restart[k], k
            new[0] = best + emitted[0]
            for k in range(last):
                new[k + 1] = old[k] + proceed[k] + emitted[k + 1]
            stay = old[last] + proceed[last] + emitted[last]
            path[t] = state + STAYED * (stay > new[last])
            new[last] = max(new[last], stay)
            old, new = new, old
        state = 0
        for k in range(last + 1):
            if old[k] > old[state]:
                state = k
        for t in range(n - 1, 0, -1):
            k, path[t] = path[t], state
            if state == 0:
                state = k % STAYED
            elif state < last or k < STAYED:
                state -= 1
        path[0] = state
