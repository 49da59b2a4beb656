#include "vector_loops.h"
#include "baseline_loops.h"
#include "snippet_loops.h"
#include "network_loops.h"
