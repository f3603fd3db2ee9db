"""How a QP method ended."""

from symmpc_ros.solvers.solution import Status

OPTIMAL, INFEASIBLE, OUT_OF_TIME, OUT_OF_ITERATIONS, FAILED, CUT_OFF = range(6)
"""`CUT_OFF`: the cost is proven to be above the one that the caller gave."""

STATUSES = {
    OPTIMAL: Status.SOLVED,
    INFEASIBLE: Status.INFEASIBLE,
    OUT_OF_TIME: Status.TIME_LIMIT,
    OUT_OF_ITERATIONS: Status.ITERATION_LIMIT,
    FAILED: Status.NUMERICAL_ERROR,
}
