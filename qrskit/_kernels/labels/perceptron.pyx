"""A perceptron with one hidden layer and four classes."""

from qrskit._kernels.labels.series cimport clip
from qrskit._kernels.simd cimport vector

cdef enum:
    HIDDEN = 16
    CLASSES = 4
    BLOCK = 64  # rows

N_HIDDEN = HIDDEN


cdef inline float fade(float x) noexcept nogil:
    """Close to exp(x), for x up to 0."""
    cdef int k
    x = 1 + clip(x, -16, 0) * <float>(1.0 / 256)
    for k in range(8):
        x *= x
    return x


def probabilities(const float[:, ::1] features, const float[:, ::1] hidden,
                  const float[:, ::1] output, float[:, ::1] out):
    """Fill in each row's probabilities. A layer's last row is its bias.

    As many leading columns of ``features`` are read as ``hidden`` has weights for.
    """
    cdef Py_ssize_t first = 0, some, i, j, k, n = features.shape[0], depth = hidden.shape[0] - 1
    if not (0 < depth <= features.shape[1] and hidden.shape[1] == HIDDEN == output.shape[0] - 1
            and output.shape[1] == CLASSES == out.shape[1] and out.shape[0] == n):
        raise ValueError("The layers must fit each other, the features and out.")
    cdef float[BLOCK * HIDDEN] active, logits
    cdef float[(HIDDEN + 1) * HIDDEN] padded
    cdef float[CLASSES] odds
    cdef float top, total
    cdef const float* row
    with nogil:
        for j in range(HIDDEN + 1):
            for k in range(HIDDEN):
                padded[j * HIDDEN + k] = output[j, k] if k < CLASSES else 0
        while first < n:
            some = min(n - first, BLOCK)
            vector.product(&features[first, 0], features.shape[1], 1, &hidden[0, 0],
                           &hidden[depth, 0], 0, active, HIDDEN, some, depth, HIDDEN)
            for i in range(some * HIDDEN):
                active[i] = active[i] if active[i] > 0 else 0
            vector.product(active, HIDDEN, 1, padded, &padded[HIDDEN * HIDDEN], 0, logits, HIDDEN,
                           some, HIDDEN, HIDDEN)
            for i in range(some):
                row = &logits[i * HIDDEN]
                top = max(row[0], row[1], row[2], row[3])
                for k in range(CLASSES):
                    odds[k] = fade(row[k] - top)
                total = 1 / (odds[0] + odds[1] + odds[2] + odds[3])
                for k in range(CLASSES):
                    out[first + i, k] = odds[k] * total
            first += some
