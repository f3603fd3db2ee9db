"""A user's problem, from `module:function`."""

from symmpc_ros.core.optional import import_casadi
from symmpc_ros.core.user_code import call_user_code
from symmpc_ros.solvers import NonlinearMpc

SHIPPED = tuple(f"symmpc_ros.apps.nonlinear.models:{name}" for name in ("pendulum", "chain"))


def load_problem(name: str) -> NonlinearMpc:
    import_casadi()
    return call_user_code("model", name, NonlinearMpc)
