"""What the rules that can stream share: a level that is learned and relearned, and stored state."""

import numpy as np

from qrskit._kernels.decisions.base cimport (
    RECENT, Rule, fill, largest, recall, remember, samples, typical_peak,
)
from qrskit._kernels.decisions.guards cimport followed, is_faint, is_noise


cdef class LevelRule(Rule):
    """A rule that follows the level of the beats, and has dealt with all before ``cursor``.

    A level follows the beats that it accepts, so one that has gone astray cannot always find its
    own way back. The ``maxima`` of consecutive windows of ``width`` samples do not depend on what
    was accepted, and free it. The open window ends at ``window_end``, which is 0 before learning.
    Noise is told from beats in the feature ``rectified``; the first may be ``squared``.

    ``FIELDS`` names the attributes that change with the signal. Streams store them by these names.
    """

    FIELDS = ("cursor", "window_end", "maxima", "usual")

    def __init__(self, Py_ssize_t n_features, double rate, double t_ref, Py_ssize_t ahead,
                 double window=2):
        self.rate = rate
        self.t_ref = max(samples(t_ref, rate), 1)
        self.width = samples(window, rate)
        self.longest_rr = samples(3, rate)
        Rule.__init__(self, n_features,
                      max(LEARNING * self.width, self.longest_rr) + 3 * self.t_ref + 2 * ahead)

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        """Start afresh from [start, stop), where beats are ``level`` high in the first feature."""
        return 0

    cdef double level(self) noexcept nogil:
        """The height that is expected of a beat."""
        return 0

    cdef bint is_noisy(self, Py_ssize_t start) noexcept nogil:
        """Whether the window that opens at ``start`` has no complexes."""
        return is_noise(self.trace(self.rectified), start, start + self.width, False)

    cdef int has_started(self) except -1 nogil:
        """Whether there is a level. It is learned as soon as the first windows are there."""
        cdef Py_ssize_t stop = LEARNING * self.width
        cdef double level
        if not self.window_end and (self.stop >= stop or self.final):
            level = typical_peak(self.trace(0), 0, stop, self.width)
            fill(&self.maxima, CHECKED, level)
            self.learn(level, 0, stop)
            self.window_end = self.width
        return self.window_end > 0

    cdef int end_window(self) except -1 nogil:
        cdef Py_ssize_t end = self.window_end
        return self.check_level(largest(self.trace(0), end - self.width, end), self.level())

    cdef int check_level(self, double top, double level) except -1 nogil:
        """Close the open window, whose maximum is ``top``, and say whether the heart is silent.

        A level over twice the maximum of each checked window, or under a third of each, is learned
        anew. But it stays at the ``usual`` one while all those windows are faint and most are noise.
        """
        cdef Py_ssize_t k, n_noisy = 0, end = self.window_end, start = end - CHECKED * self.width
        cdef double a = top, b = recall(&self.maxima, 0), c = recall(&self.maxima, 1)
        cdef double middle = max(min(a, b), min(max(a, b), c))
        remember(&self.maxima, a)
        self.window_end += self.width
        if is_faint(max(a, b, c), self.usual, self.squared):
            for k in range(CHECKED):
                n_noisy += self.is_noisy(start + k * self.width)
        if 2 * n_noisy > CHECKED:
            self.learn(self.usual, start, end)
            return True
        self.usual = followed(self.usual, level)
        if middle > 0 and (level > 2 * max(a, b, c) or 3 * level < min(a, b, c)):
            self.learn(middle, start, end)
        return False

    def state(self):
        """The fields, each series oldest first, and the features that the rule can still read."""
        state = {name: as_series(getattr(self, name)) for name in self.FIELDS}
        features = self.readable_features().copy()
        return {**state, "seen": self.stop, "reported": self.last_found, "features": features}

    def restore(self, state):
        """Make a fresh rule go on from ``state``. No value can make it read outside its memory."""
        for name in self.FIELDS:
            value = state[name]
            numbers = np.array([*value.values()] if isinstance(value, dict) else value, float)
            if not (abs(numbers) < (2.0**53 if isinstance(value, int) else 1e38)).all():
                raise ValueError(f"{name} is out of range")
            setattr(self, name, as_ring(value) if isinstance(value, list) else value)
        features = np.asarray(state["features"], np.float32)[:, -self.reach:]
        self.stop, self.last_found = state["seen"], state["reported"]
        self.readable = self.offset = self.stop - features.shape[1]
        if not (0 <= self.offset <= self.stop < 2**53 and np.isfinite(features).all()):
            raise ValueError("the features do not fit the samples seen")
        if any(not max(self.stop - self.reach, 0) <= i <= self.stop + self.reach
               for i in self.positions()):
            raise ValueError("the rule is not at the end of its features")
        self.readable_features()[: len(features)] = features

    def positions(self):
        """Where the rule will go on from."""
        return [self.cursor, self.window_end]

    def readable_features(self):
        rows = np.frombuffer(self.window, np.float32).reshape(self.n_features, -1)
        return rows[:, self.readable - self.offset : self.stop - self.offset]


def as_series(value):
    """A `Recent`, as Cython gives it, as a list with the oldest first; anything else as it is."""
    if not isinstance(value, dict) or "next" not in value:
        return value
    values = value["values"][: value["size"]]
    return values[value["next"] :] + values[: value["next"]]


def as_ring(list series):
    if len(series) > RECENT:
        raise ValueError(f"a series has over {RECENT} values")
    return {"values": series + [0] * (RECENT - len(series)), "size": len(series), "next": 0}
