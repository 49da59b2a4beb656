# The second pass works at twice the network's rate, so that a template can sit between two of its
# samples. Filters and products take every other point.
cpdef enum:
    BEFORE = 20   # points of a template before its mark
    WIDTH = 48    # points of a template
    EDGE = 64     # points that must lie on either side of any place that is asked about
    MOST_LEADS = 4
