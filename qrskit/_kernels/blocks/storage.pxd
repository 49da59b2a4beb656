# Kernels keep their buffers in bytearrays, which can be reached without the GIL.

from cpython.object cimport PyObject

cdef extern from "Python.h" nogil:
    char* bytes_of "PyByteArray_AS_STRING"(PyObject*)
    Py_ssize_t size_of "PyByteArray_GET_SIZE"(PyObject*)


cdef inline bytearray new_floats(Py_ssize_t n):
    return bytearray(n * sizeof(float))


cdef inline float* floats(bytearray storage) noexcept nogil:
    return <float*>bytes_of(<PyObject*>storage)


cdef inline double* doubles(bytearray storage) noexcept nogil:
    return <double*>bytes_of(<PyObject*>storage)
