"""Both ways to state a problem, and what they refuse."""

import numpy as np
import pytest
import scipy.sparse as sp

from support.random_mpc import random_problem
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import Coupling, LinearMpc, UnitMpc
from symmpc_ros.solvers.linear.unit_matrix import blockwise

STATED = {
    "A": [[1, 1], [0, 1]], "B": [[0], [1]], "C": [[1, 0]], "D": [[0]], "Q": [[1, 0], [0, 0]],
    "R": [[1]], "y_min": [-1], "y_max": [1], "horizon": 3,
}  # fmt: skip
REFUSED = [
    ({"A": [[1, 0]]}, "A must have shape"),
    ({"A": [[1, 0], [0]]}, "A must be a rectangular array"),
    ({"B": [[0], [1], [2]]}, r"B must have shape \(2, "),
    ({"B": [[np.nan], [1]]}, r"B\[0, 0\] must be finite"),
    ({"C": [[1, 0, 0]]}, "C must have shape"),
    ({"D": [[0, 0]]}, r"D must have shape \(1, 1\), got \(1, 2\)"),
    ({"Q": [[1, 0], [0, -1]]}, "Q must be positive semidefinite; its least eigenvalue is -1"),
    ({"Q": [[1, 1], [0, 1]]}, "Q must be symmetric"),
    ({"R": [[-1]]}, "R must be positive semidefinite"),
    ({"R": [["1"]]}, "R must hold real numbers"),
    ({"S": [[0], [1]]}, "S is too large"),
    ({"P": -np.eye(2)}, "P must be positive semidefinite"),
    ({"P": "ricatti"}, 'P must be a matrix, "riccati" or None'),
    ({"y_min": [2]}, r"y_min\[0\] \(2\) and y_max\[0\] \(1\) are crossed"),
    ({"y_max": [[1], [-3], [1]]}, "crossed in row 1"),
    ({"y_min": np.inf, "y_max": np.inf}, "crossed"),
    ({"y_min": [np.nan]}, "y_min"),
    ({"y_max": [1] * 7}, "y_max must have shape"),
    ({"x_ref": np.zeros((3, 2))}, r"x_ref must have shape .*\(4, 2\), got \(3, 2\)"),
    ({"disturbance": [np.inf, 0]}, "disturbance"),
    ({"horizon": 0}, "horizon must be in 1..1000"),
    ({"horizon": 2.5}, "horizon must be a whole number"),
    ({"soft_weight": 0}, "soft_weight must be above 0"),
    ({"soft_weight": [-1]}, r"soft_weight\[0\]"),
    ({"terminal_C": [[1, 0]]}, "terminal_C needs terminal_min or terminal_max"),
    ({"terminal_C": [[1, 0]], "terminal_min": 1, "terminal_max": 0}, "terminal_min"),
    ({"terminal_max": [1]}, "terminal_max must have shape"),
    ({"terminal_max": 1}, "terminal_max needs terminal_C"),
]


@pytest.mark.parametrize(("change", "cause"), REFUSED)
def test_bad_input_is_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        LinearMpc(**STATED | change)
    with pytest.raises(InputError, match=cause.partition(" must have shape")[0]):
        UnitMpc(units=4, **STATED | change)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"units": 1}, "units must be in 2.."),
        ({"A": Coupling(own=np.eye(2), mean=[[1]])}, r"A.mean must have shape \(2, 2\)"),
        ({"A": Coupling(neighbours={0.5: np.eye(2)})}, "a distance in A.neighbours"),
        ({"R": Coupling(own=[[1]], mean=[[-2]])}, "R must be positive semidefinite"),
        ({"R": Coupling(own=[[1]], neighbours={1: [[0.6]], -1: [[0.6]]})}, "R must be positive"),
        ({"R": Coupling(own=[[1]], neighbours={1: [[0.1]]})}, "R must be symmetric"),
    ],
)
def test_a_bad_coupling_is_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        UnitMpc(**STATED | {"units": 4} | change)


def test_a_problem_is_a_frozen_copy_in_floating_point():
    A = np.array(STATED["A"])
    problem = LinearMpc(**STATED | {"A": A, "B": sp.csr_array(np.array(STATED["B"]))})
    A[0, 0] = 9
    assert problem.A.dtype == problem.B.dtype == float
    assert problem.A[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        problem.A[0, 0] = 9


def test_a_coupling_means_what_its_documentation_says():
    A = Coupling(
        own=[[1]],
        mean=[[30]],
        neighbours={1: [[2]]},
        from_shared=[[3]],
        to_shared=[[4]],
        mean_to_shared=[[300]],
        shared=[[5]],
    )
    problem = UnitMpc(
        A, [[1]], [[1]], None, [[1]], [[1]], [0], [1, 2, 3], 1, units=3
    ).to_linear_mpc()
    expected = [[11, 12, 10, 3], [10, 11, 12, 3], [12, 10, 11, 3], [104, 104, 104, 5]]
    np.testing.assert_allclose(problem.A, expected)
    assert (problem.y_min.tolist(), problem.y_max.tolist()) == ([[0, 0, 0]], [[1, 2, 3]])


@pytest.mark.parametrize(("group", "units"), [("symmetric", 5), ("cyclic", 5), ("cyclic", 6)])
def test_a_function_of_the_blocks_equals_that_of_the_whole_matrices(group, units):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        problem = random_problem(rng, group, units=units)[0]
        whole, (A, B) = problem.to_linear_mpc(), map(problem.unit_matrix, "AB")
        (product,) = blockwise(lambda a, b: [b.swapaxes(1, 2) @ a @ a], A, B)
        expected, vectors = whole.B.T @ whole.A @ whole.A, rng.normal(size=(2, problem.nx))
        np.testing.assert_allclose(product.whole().toarray(), expected, atol=1e-12)
        np.testing.assert_allclose(product.apply(vectors), vectors @ expected.T, atol=1e-12)
