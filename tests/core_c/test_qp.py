"""The solver against DAQP."""

import daqp
import numpy as np
import pytest

from benchmarks import mpc as benchmark
from phlock_core._qp import Qp


def daqp_solution(hessian, matrix, softness, linear, lower, upper):
    """With a slack variable for each soft row, so that only DAQP's plain method takes part."""
    soft = softness > 0
    curvature = np.diag(np.r_[np.zeros(len(linear)), 1 / softness[soft]])
    curvature[: len(linear), : len(linear)] = hessian
    rows = np.hstack([matrix, np.eye(len(soft))[:, soft]])
    slope = np.r_[linear, np.zeros(soft.sum())]
    solution, _, flag, _ = daqp.solve(curvature, slope, rows, upper, lower, primal_tol=1e-10)
    return solution[: len(linear)] if flag > 0 else None


def test_random_programmes_agree_warm_started_and_so_does_infeasibility():
    draw, solved, infeasible = np.random.default_rng(0), 0, 0
    for _ in range(150):
        count, rows = draw.integers(1, 13), draw.integers(2, 65)
        basis = np.linalg.qr(draw.normal(size=(count, count)))[0]
        hessian = basis * 10 ** draw.uniform(-2, 2, count) @ basis.T
        matrix = draw.normal(size=(rows, count))
        matrix[-1] = -2 * matrix[0]  # dependent rows are the hard part
        softness = np.where(draw.random(rows) < draw.random(), 10 ** draw.uniform(-3, 0, rows), 0)
        ours = Qp(hessian, matrix, softness)
        for _ in range(6):
            linear = 10 * draw.normal(size=count)
            middle = matrix @ draw.normal(size=count) + 0.25 * draw.normal(size=rows)
            lower, upper = middle - draw.random(rows), middle + draw.random(rows)
            expected = daqp_solution(hessian, matrix, softness, linear, lower, upper)
            if expected is None:
                infeasible += 1
                with pytest.raises(ArithmeticError, match="contradict"):
                    ours.solve(linear, lower, upper)
            else:
                solved += 1
                assert ours.solve(linear, lower, upper) == pytest.approx(expected, abs=1e-6)
    assert solved > 400
    assert infeasible > 100


def test_the_controllers_own_programmes_agree():
    _, programmes = benchmark.record(500)
    assert benchmark.disagreement(benchmark.with_daqp(programmes), programmes) < 1e-6


def test_a_warm_start_saves_iterations_and_the_limit_holds():
    qp, bounds = Qp(np.eye(8), np.eye(8), np.zeros(8)), (-np.ones(8), np.ones(8))
    with pytest.raises(ArithmeticError, match="ran out"):
        qp.solve(np.full(8, 5.0), *bounds, max_iterations=3)
    assert qp.iterations == 3
    qp.solve(np.full(8, 5.0), *bounds)
    assert qp.solve(np.full(8, 6.0), *bounds) == pytest.approx(-np.ones(8))
    assert qp.iterations == 1


def test_shapes_must_match():
    with pytest.raises(ValueError, match="matching shapes"):
        Qp(np.eye(2), np.eye(3), np.zeros(3))
    with pytest.raises(ValueError, match="matching shapes"):
        Qp(np.eye(2), np.eye(2), np.zeros(2)).solve(np.zeros(2), np.zeros(1), np.zeros(2))
