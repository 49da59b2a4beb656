"""How each beat differs in shape from the usual one: the rhythm network's other inputs."""

from libc.math cimport isnan

from qrskit._kernels.morphology.waves cimport clip, quick_log

# These follow the beat's own differences. Each is about 0 ± 1.
cpdef enum Context:
    IS_USUAL     # its cluster is the usual one
    SHARE        # of the beats, that its cluster has
    LATENESS     # of its cluster
    DISTANCE     # from its cluster's mean
    UNREADABLE   # the logit of that state
    HAS_SHAPE

cdef enum:
    N_FEATURES = 16
    N_CONTEXT = 6


def describe_shapes(const float[:, :, ::1] differences, const float[:, ::1] lead_weight,
                    const float[::1] centre, const float[::1] spread,
                    const unsigned char[::1] is_usual, const double[::1] share,
                    const double[::1] lateness, const float[::1] distance,
                    const float[::1] unreadable, float[:, ::1] out):
    """Write the leads' mean differences, standardized, and then each `Context`.

    A beat that no lead shows gets zeros.
    """
    cdef Py_ssize_t i, k, lead, n = out.shape[0]
    cdef float[N_FEATURES] total
    cdef float mass
    cdef float* row
    if not (n == differences.shape[1] == lead_weight.shape[1] == is_usual.shape[0] == share.shape[0]
            and n == lateness.shape[0] == distance.shape[0] == unreadable.shape[0]
            and N_FEATURES == differences.shape[2] == centre.shape[0] == spread.shape[0]
            and differences.shape[0] == lead_weight.shape[0]
            and out.shape[1] == N_FEATURES + N_CONTEXT):
        raise ValueError("The arrays do not fit together.")
    with nogil:
        for i in range(n):
            row, mass = &out[i, 0], 0
            for k in range(N_FEATURES):
                total[k] = 0
            for lead in range(differences.shape[0]):
                mass += lead_weight[lead, i]
                for k in range(N_FEATURES):
                    total[k] += lead_weight[lead, i] * (&differences[lead, i, 0])[k]
            if not mass > 0:
                for k in range(N_FEATURES + N_CONTEXT):
                    row[k] = 0
                continue

            for k in range(N_FEATURES):
                row[k] = clip((total[k] / mass - (&centre[0])[k]) / (&spread[0])[k], -8, 8)
            row += N_FEATURES
            row[<int>IS_USUAL] = is_usual[i] - <float>0.5
            row[<int>SHARE] = quick_log(share[i] + 0.002) / 2 + <float>0.5
            row[<int>LATENESS] = 5 * lateness[i]
            row[<int>DISTANCE] = quick_log(clip(distance[i], 0, 1) + <float>0.01) + <float>3.5
            row[<int>UNREADABLE] = 0 if isnan(unreadable[i]) else clip(unreadable[i], -8, 4) / 2.5 + 1.5
            row[<int>HAS_SHAPE] = 1
