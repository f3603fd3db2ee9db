"""Model files: each format gives the same problem, or an error that names the cause."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from scipy.signal import cont2discrete

from support import ROOT
from support.models import CART, settings_for, write_model
from symmpc_ros.apps.linear.controller import LinearController
from symmpc_ros.apps.linear.model import load_model
from symmpc_ros.errors import InputError


def problem_of(path, **changes):
    return LinearController(settings_for(path, **changes)).solver.problem


def assert_same(problem, expected):
    for name in ("A", "B", "C", "D", "Q", "R", "y_min", "y_max"):
        np.testing.assert_allclose(getattr(problem, name), getattr(expected, name), atol=1e-14)
    assert problem.P == "riccati"


def test_a_continuous_model_is_held_over_each_period(tmp_path):
    A, B, *_ = cont2discrete(
        (np.array(CART["A"]), np.array(CART["B"]), np.eye(2), np.zeros((2, 1))), 0.1
    )
    continuous = problem_of(write_model(tmp_path))
    assert_same(continuous, problem_of(write_model(tmp_path, Ts=0.1, A=A.tolist(), B=B.tolist())))


@pytest.mark.parametrize("name", ["zones", "ring"])
def test_a_model_of_units_is_held_as_its_whole_matrices_would_be(name):
    path, period = ROOT / f"config/models/{name}.yaml", {"zones": 900, "ring": 0.05}[name]
    model = load_model(settings_for(path, units=6, period=period))
    A, B = (model.matrices[letter].whole().toarray() for letter in "AB")
    expected = cont2discrete((A, B, A, B), period)
    problem = problem_of(path, units=6, period=period).to_linear_mpc()
    np.testing.assert_allclose(np.c_[problem.A, problem.B], np.hstack(expected[:2]), atol=1e-12)


def test_npz_and_mat_files_whatever_their_names(tmp_path):
    expected = problem_of(write_model(tmp_path))
    np.savez_compressed(tmp_path / "cart.npz", **CART)
    scipy.io.savemat(
        tmp_path / "cart.mat", CART | {"A": sp.csc_array(np.array(CART["A"])), "Q": [10, 1]}
    )
    for name in ("cart.npz", "cart.mat"):
        assert_same(problem_of((tmp_path / name).rename(tmp_path / "model")), expected)


def test_a_mat_file_with_rows_for_columns_and_empty_or_zero_matrices(tmp_path):
    limits = {"C": [[1, 0], [0, 1]], "y_max": [3, 4]}
    habits = {"B": [0, 1], "D": 0, "S": [], "x_min": []}
    scipy.io.savemat(tmp_path / "cart.mat", CART | limits | habits)
    assert_same(problem_of(tmp_path / "cart.mat"), problem_of(write_model(tmp_path, **limits)))


def test_couplings_in_each_format(tmp_path):
    own, side = np.array(CART["A"]), [[0, 0], [0.1, 0]]
    stated = {name: value for name, value in CART.items() if name != "A"} | {"units": 5}
    np.savez(tmp_path / "ring.npz", **stated, **{"A.own": own, "A.neighbours.-1": side})
    scipy.io.savemat(tmp_path / "mean.mat", stated | {"A": {"own": own, "mean": side}})
    for name, part in (("ring.npz", {"neighbours": {-1: side}}), ("mean.mat", {"mean": side})):
        expected = problem_of(write_model(tmp_path, units=5, A={"own": CART["A"]} | part))
        assert_same(problem_of(tmp_path / name).to_linear_mpc(), expected.to_linear_mpc())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_yaml_as_people_type_it(tmp_path, encoding):
    expected = problem_of(write_model(tmp_path))
    text = "Ts: 0\nA: [[0, 1], [0, -5e-1]]\nB: [0, 1]\nQ: [10, 1]\nR: 1e-1\nP: Riccati\n"
    text += "u_min: [-1]\nu_max: 1\nu_safe: 0.25\nx_max: [inf, .inf]\n"
    (tmp_path / "typed.yaml").write_text(text, encoding, newline="\r\n")
    assert_same(problem_of(tmp_path / "typed.yaml"), expected)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Ts": None}, "Ts is missing: the sample time"),
        ({"u_safe": None}, "u_safe is missing"),
        ({"Ts": 0.2}, "Ts is 0.2 s, but the node's period is 0.1 s"),
        ({"umax": 1}, "unknown entry 'umax'; did you mean 'u_max'"),
        ({"u_safe": 2}, "u_safe must be within the limits"),
        ({"u_min": 3}, r"u_min\[0\] \(3\) and u_max\[0\] \(1\) are crossed"),
        ({"x_max": [1, 2, 3]}, "x_max must be a vector of 2 numbers"),
        ({"y_max": 1}, "y_max must be a vector of 0 numbers"),
        ({"B": [[0], [1], [2]]}, r"B must have shape \(2, 1\)"),
        ({"A": [[0, 1], [0]]}, "A must be a rectangular array"),
        ({"A": [[0, 1], [0, "0,5"]]}, "A must hold numbers, got '0,5'"),
        ({"A": [[1e5, 0], [0, 0]]}, "A grows beyond all bounds"),
        ({"Q": [1, -1]}, "Q must be positive semidefinite"),
        ({"P": "lqr"}, 'P must be a matrix or "riccati"'),
        ({"A": {"own": CART["A"]}}, "units is missing"),
        ({"units": 3, "A": {"onw": CART["A"]}}, "unknown part of A 'onw'; did you mean 'own'"),
        ({"units": 3, "A": {"neighbours": CART["A"]}}, "needs a distance"),
        ({"measured": [0, 1]}, "the state cannot be estimated"),
        ({"tracked": [1, 0], "u_ref": 0.1}, "u_ref cannot be used with tracked"),
        ({"format_version": 2}, "format_version 2; this release reads up to 1"),
    ],
)
def test_a_bad_model_is_refused_with_its_file_and_the_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=f"model.yaml: .*{cause}"):
        problem_of(write_model(tmp_path, **change))


def test_files_that_cannot_be_read(tmp_path):
    np.savez(tmp_path / "pickle.npz", A=np.array([{}], object))
    np.savez(tmp_path / "whole.npz", **CART)
    scipy.io.savemat(tmp_path / "cell.mat", {"A": np.array([[1], [1, 2]], object)})
    (tmp_path / "cut.npz").write_bytes((tmp_path / "whole.npz").read_bytes()[:300])
    (tmp_path / "hdf5.mat").write_bytes(b"MATLAB 7.3 MAT-file" + bytes(600))
    (tmp_path / "empty.yaml").touch()
    causes = {
        "pickle.npz": "allow_pickle=False", "cell.mat": "A is a MATLAB cell", "cut.npz": "zip",
        "hdf5.mat": "save it with -v7", "empty.yaml": "must hold names", "missing": "No such file",
    }  # fmt: skip
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            problem_of(tmp_path / name)
