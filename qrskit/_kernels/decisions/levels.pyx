"""What the rules that can stream share: a level that is learned and relearned, and stored state."""

import numpy as np

from qrskit._kernels.decisions.base cimport (
    RECENT, Rule, fill, largest, remember, samples, typical_peak,
)


cdef class LevelRule(Rule):
    """A rule that follows the level of the beats, and has dealt with all before ``cursor``.

    A level follows the beats that it accepts, so one that has gone astray cannot always find its
    own way back. The ``maxima`` of consecutive windows of ``width`` samples do not depend on what
    was accepted, and free it. The open window ends at ``window_end``, which is 0 before learning.

    ``FIELDS`` names the attributes that change with the signal. Streams store them by these names.
    """

    FIELDS = ("cursor", "window_end", "maxima")

    def __init__(self, Py_ssize_t n_features, double rate, double t_ref, Py_ssize_t ahead,
                 double window=2, int n_windows=CHECKED):
        self.rate = rate
        self.t_ref = max(samples(t_ref, rate), 1)
        self.width = samples(window, rate)
        self.longest_rr = samples(3, rate)
        self.n_windows = n_windows
        Rule.__init__(self, n_features,
                      max(LEARNING * self.width, self.longest_rr) + 3 * self.t_ref + 2 * ahead)

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        """Start afresh from [start, stop), where beats are ``level`` high in the first feature."""
        return 0

    cdef double level(self) noexcept nogil:
        """The height that is expected of a beat."""
        return 0

    cdef int has_started(self) except -1 nogil:
        """Whether there is a level. It is learned as soon as the first windows are there."""
        cdef Py_ssize_t stop = LEARNING * self.width
        cdef double level
        if not self.window_end and (self.stop >= stop or self.final):
            level = typical_peak(self.trace(0), 0, stop, self.width)
            fill(&self.maxima, self.n_windows, level)
            self.learn(level, 0, stop)
            self.window_end = self.width
        return self.window_end > 0

    cdef int end_window(self) except -1 nogil:
        """Close the open window. A level over twice the maximum of each checked window, or under
        a third of each, is learned anew."""
        cdef double* tops = self.maxima.values
        cdef Py_ssize_t end = self.window_end
        remember(&self.maxima, largest(self.trace(0), end - self.width, end))
        self.window_end += self.width
        cdef double low = min(tops[0], tops[1]), high = max(tops[0], tops[1])
        cdef double level = self.level(), middle = max(low, min(high, tops[2]))
        if middle > 0 and (level > 2 * max(high, tops[2]) or 3 * level < min(low, tops[2])):
            self.learn(middle, end - CHECKED * self.width, end)
        return 0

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
        self.readable_features()[:] = features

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
