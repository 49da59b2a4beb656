"""Cut the signal around beats at fractional positions, and correlate what was cut."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.object cimport PyObject
from libc.math cimport fabs
from libc.string cimport memcpy

from qrskit._kernels.simd cimport vector
from qrskit._kernels.simd.vector cimport slide, standardize
from qrskit._kernels.blocks.storage cimport floats, new_floats

cdef extern from "Python.h" nogil:
    const char* PyBytes_AS_STRING(PyObject*)

# Anything larger cannot be squared in float32.
cdef float WILD = 1e17


cdef Stretch stretch_of(window, Py_ssize_t start) except *:
    cdef Py_buffer view
    if window.dtype.char not in "hfd" or window.ndim != 1 or not len(window):
        raise ValueError("window must be a non-empty vector of int16, float32 or float64.")
    PyObject_GetBuffer(window, &view, PyBUF_C_CONTIGUOUS)
    cdef Stretch stretch = Stretch(view.buf, view.itemsize, start, view.len // view.itemsize)
    PyBuffer_Release(&view)
    return stretch


cdef inline double sample_at(const Stretch* x, Py_ssize_t i) noexcept nogil:
    """Sample ``i`` of the stretch, or the nearest that it has."""
    i = min(max(i, 0), x.n - 1)
    if x.width == 8:
        return (<const double*>x.data)[i]
    return (<const float*>x.data)[i] if x.width == 4 else (<const short*>x.data)[i]


cdef inline bint lower(const Stretch* x, Py_ssize_t i, double by, float* out,
                       Py_ssize_t n) noexcept nogil:
    if x.width == 8:
        return vector.lower(<const double*>x.data + i, by, WILD, out, n)
    if x.width == 4:
        return vector.lower(<const float*>x.data + i, by, WILD, out, n)
    return vector.lower(<const short*>x.data + i, by, WILD, out, n)


cdef Py_ssize_t bridge(float* x, Py_ssize_t n) noexcept nogil:
    """Draw straight lines across wild values, and count them."""
    cdef Py_ssize_t i, j, last = -1, count = 0
    cdef float left, right
    for i in range(n + 1):
        if i < n and not fabs(x[i]) <= WILD:
            count += 1
            continue
        right = x[i] if i < n else x[last] if last >= 0 else 0
        left = x[last] if last >= 0 else right
        for j in range(last + 1, i):
            x[j] = left + (right - left) * (j - last) / (i - last)
        last = i
    return count


cdef class Sampler:
    """Points ``down / up`` samples apart: ``before`` ahead of a position, ``count`` in all.

    Samples are first averaged into cells of ``down``, counted from the signal's start. Row r of
    ``table`` holds the taps that give the value r / rows of a cell past tap (taps - 1) // 2.
    Missing samples are bridged, and the signal's ends are held. One thread uses a sampler.
    """

    def __init__(self, const float[:, ::1] table, Py_ssize_t up, Py_ssize_t down,
                 Py_ssize_t before, Py_ssize_t count):
        if min(up, down, count, table.shape[0], table.shape[1]) < 1 or table.shape[0] % up:
            raise ValueError("The sizes must be positive, and the table's rows a multiple of up.")
        self.phases, self.taps = table.shape[0], table.shape[1]
        self.table = (<const char*>&table[0, 0])[:self.phases * self.taps * sizeof(float)]
        self.up, self.down, self.before, self.count = up, down, before, count
        self.spacing, self.apart = <double>down / up, self.phases // up
        self.room = count + up + SLACK
        self.length = (count + up - 1) // up + self.taps
        self.ahead = (before // up + self.taps // 2) * down
        self.margin = (max(before, count - before) // up + self.taps // 2 + 5) * down
        self.samples = new_floats(self.length * down + SLACK + 8 * count)
        self.cells = new_floats(self.length + SLACK + 8 * count) if down > 1 else self.samples
        self.lines = new_floats(self.length * up + 2 * SLACK + 8 * count)

    cdef double take(self, const Stretch* x, double position, float* out,
                     Py_ssize_t stride=1) noexcept nogil:
        """Write every ``stride``-th point, less ``level``, into ``room`` floats.

        Return the position as rounded.
        """
        cdef double middle = (self.down - 1) / 2.0
        cdef double exact = (position - middle) / self.down * self.phases + 0.5
        cdef Py_ssize_t centre = <Py_ssize_t>exact - (<Py_ssize_t>exact > exact)
        cdef Py_ssize_t origin = centre - self.before * self.apart
        cdef Py_ssize_t first = origin // self.phases, tick = origin % self.phases
        cdef const float* table = <const float*>PyBytes_AS_STRING(<PyObject*>self.table)
        if tick < 0:
            first, tick = first - 1, tick + self.phases
        self._fill(x, (first - ((self.taps - 1) >> 1)) * self.down - x.start)
        if self.up > 1:
            self._interpolate(table, tick, stride, out)
        elif stride > 1:
            vector.decimate(floats(self.cells), table + tick * self.taps, self.taps, stride,
                            floats(self.lines), out, self.count // stride)
        else:
            slide(floats(self.cells), table + tick * self.taps, self.taps, 1, out, self.count)
        return <double>centre / self.phases * self.down + middle

    cdef void _interpolate(self, const float* table, Py_ssize_t tick, Py_ssize_t stride,
                           float* out) noexcept nogil:
        cdef Py_ssize_t i, n = self.length - self.taps
        cdef const float* cells = floats(self.cells)
        for i in range(self.up):
            slide(cells, table + tick * self.taps, self.taps, 1, floats(self.lines) + i * n, n)
            tick += self.apart
            if tick >= self.phases:
                tick -= self.phases
                cells += 1
        vector.interleave(floats(self.lines), self.up, out, n)
        for i in range(self.count // stride if stride > 1 else 0):
            out[i] = out[i * stride]

    cdef void expect(self, const Stretch* x, double position) noexcept nogil:
        """Start to fetch from memory what a later ``take`` will read."""
        cdef Py_ssize_t first = <Py_ssize_t>position - self.ahead - x.start
        cdef size_t address = <size_t>x.data + first * x.width
        cdef size_t stop = address + min(self.length * self.down, 512) * x.width
        while address < stop:
            vector.prefetch(<void*>address)
            vector.prefetch(<void*>(address + 64))
            vector.prefetch(<void*>(address + 128))
            address += 192

    cdef void _fill(self, const Stretch* x, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t n = self.length * self.down
        self.level, self.missing = sample_at(x, first + (n >> 1)), 0
        if first < 0 or first + n > x.n or lower(x, first, self.level, floats(self.samples), n):
            self._mend(x, first, n)
        if self.down > 1:
            vector.average(floats(self.samples), self.down, floats(self.cells), self.length)

    cdef void _mend(self, const Stretch* x, Py_ssize_t first, Py_ssize_t n) noexcept nogil:
        """Fill ``samples`` where some may be missing, or lie beyond the signal's ends."""
        cdef Py_ssize_t i
        for i in range(n):
            if fabs(self.level) <= WILD:
                break
            self.level = sample_at(x, first + i)
        for i in range(n):
            floats(self.samples)[i] = <float>(sample_at(x, first + i) - self.level)
        self.missing = bridge(floats(self.samples), n)

    def cut(self, window, Py_ssize_t start, const double[::1] position, float[:, ::1] rows,
            double[:, ::1] notes):
        """Fill a row for each position, with every ``count // columns``-th point.

        ``notes`` gets three columns: the position as rounded, the level that was subtracted, and
        the number of missing samples.
        """
        cdef Stretch x = stretch_of(window, start)
        cdef Py_ssize_t n = position.shape[0], m = rows.shape[1], stride = self.count // m, i
        cdef bytearray scratch = new_floats(self.room)
        cdef float* points = floats(scratch)
        with nogil:
            for i in range(n):
                self.expect(&x, position[min(i + 2, n - 1)])
                notes[i, 0] = self.take(&x, position[i], points, stride)
                notes[i, 1] = self.level
                notes[i, 2] = self.missing
                memcpy(&rows[i, 0], points, m * sizeof(float))


def standardize_rows(float[:, ::1] rows):
    """Give each row no mean and a norm of 1, or zeros."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[0]):
            standardize(&rows[i, 0], &rows[i, 0], rows.shape[1])


def cross_correlate(const float[:, ::1] rows, const float[::1] template, float[:, ::1] out):
    """``out[i, lag]``: the product of the template with row i from ``lag`` on."""
    cdef Py_ssize_t i, m = template.shape[0], n = out.shape[1]
    if min(m, n) < 1 or m + n - 1 > rows.shape[1]:
        raise ValueError("The template must fit in the rows at every lag.")
    cdef bytearray padded = new_floats(m + n + SLACK), sums = new_floats(n + SLACK)
    cdef float* row = floats(padded)
    cdef float* line = floats(sums)
    with nogil:
        for i in range(rows.shape[0]):
            memcpy(row, &rows[i, 0], (m + n - 1) * sizeof(float))
            slide(row, &template[0], m, 1, line, n)
            memcpy(&out[i, 0], line, n * sizeof(float))
