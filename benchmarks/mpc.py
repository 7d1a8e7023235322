"""One constrained step of the predictive controller (horizon 40, 10 moves), called from Python.

phlock's time is the whole step: estimator, prediction and solve. The peers get the programmes that
those steps made, and only update their vectors and solve, warm-started. A step's time is its best
of several passes. The setpoint jumps every 25 samples, so that limits are active in most steps.
"""

import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import daqp
import numpy as np
import osqp
from scipy import sparse

from benchmarks.figures import Figure
from phlock.curves import monotone_curve
from phlock.types import Array
from phlock_core import Arx, Mpc

STEPS, PASSES, MOVES = 2000, 7, 10
ACCURACY = 1e-6  # of any move, in the level's units; the pump's range spans 20

Programme = dict[str, Array]
Steps = Sequence[Callable[[], object]]

_KEPT = math.exp(-1 / 20)
_LEVELS = np.linspace(0, 20, 41)
_CURVE = monotone_curve(_LEVELS, 7 + np.arcsinh(_LEVELS - 10)).spline()
_FAR = 1e30  # the peers' infinity


def controller() -> Mpc:
    mpc = Mpc(
        sample_time=1.0,
        output_range=(0.0, 20.0),
        numerator=[1 - _KEPT],
        denominator=[1.0, -_KEPT],
        delay=3,
        reaction=4.0,
        noise=0.01,
        drift=0.002,
        upset=0.1,
        horizon=40,
        moves=MOVES,
        move_weight=0.02,
        gain_range=(0.5, 30.0),
        timing_error=0.5,
        rate_limit=1.0,
        soft_limits=(5.0, 9.0),
        output_curve=_CURVE,
    )
    mpc.reset(7.0, 10.0)
    return mpc


def record(steps: int) -> tuple[list[tuple[float, float]], list[Programme]]:
    """Each sample's (reading, setpoint) in a closed loop, and the programme that it led to."""
    draw = np.random.default_rng(0)
    mpc, tank = controller(), Arx([1 - _KEPT], [1.0, -_KEPT], 3)
    tank.reset(10.0, 10.0)
    signals, programmes = [], []
    for setpoint in np.repeat(draw.uniform(4.8, 9.2, steps // 25), 25).tolist():
        signals.append((_CURVE.value(tank.output) + draw.normal(0, 0.01), setpoint))
        tank.step(mpc.step(*signals[-1]))
        programmes.append(mpc.programme())
    return signals, programmes[1:]  # the first step only takes over


def with_phlock(signals: Sequence[tuple[float, float]]) -> Steps:
    mpc = controller()
    mpc.step(*signals[0])
    return [partial(mpc.step, *pair) for pair in signals[1:]]


def with_daqp(programmes: Sequence[Programme]) -> list[Callable[[], Array]]:
    first, solver = programmes[0], daqp.Model()
    sense = np.where(first["softness"] > 0, 8, 0).astype(np.intc)
    # The first rows bound single moves, which DAQP handles faster as simple bounds.
    matrix = first["matrix"][MOVES:]
    solver.setup(first["hessian"], first["linear"], matrix, *_bounds(first), sense)
    solver.soft_weights(first["softness"], first["softness"])
    solver.settings = {"primal_tol": 1e-9}

    def step(linear: Array, upper: Array, lower: Array) -> Array:
        solver.update(f=linear, bupper=upper, blower=lower)
        solution: Array = solver.solve()[0]
        return solution

    return [partial(step, p["linear"], *_bounds(p)) for p in programmes]


def with_osqp(programmes: Sequence[Programme]) -> list[Callable[[], Array]]:
    """A soft row gets a slack variable."""
    first, solver = programmes[0], osqp.OSQP()
    soft = first["softness"] > 0
    slacks = np.zeros(soft.sum())
    hessian = sparse.block_diag([first["hessian"], np.diag(1 / first["softness"][soft])], "csc")
    matrix = sparse.csc_matrix(np.hstack([first["matrix"], np.eye(len(soft))[:, soft]]))
    upper, lower = _bounds(first)
    settings = {"eps_abs": 4e-9, "eps_rel": 0.0, "max_iter": 100_000, "verbose": False}
    solver.setup(hessian, np.r_[first["linear"], slacks], matrix, lower, upper, **settings)

    def step(linear: Array, upper: Array, lower: Array) -> Array:
        solver.update(q=linear, l=lower, u=upper)
        solution: Array = solver.solve(raise_error=False).x[:MOVES]
        return solution

    return [partial(step, np.r_[p["linear"], slacks], *_bounds(p)) for p in programmes]


def disagreement(steps: Sequence[Callable[[], Array]], programmes: Sequence[Programme]) -> float:
    pairs = zip(steps, programmes, strict=True)
    return max(float(np.abs(step() - p["solution"]).max()) for step, p in pairs)


def _bounds(programme: Programme) -> tuple[Array, Array]:
    return np.minimum(programme["upper"], _FAR), np.maximum(programme["lower"], -_FAR)


def _microseconds(make: Callable[[], Steps]) -> list[float]:
    def timed(step: Callable[[], object]) -> float:
        began = time.perf_counter_ns()
        step()
        return (time.perf_counter_ns() - began) / 1000

    passes = [[timed(step) for step in make()] for _ in range(PASSES)]
    return [min(times) for times in zip(*passes, strict=True)]


def _is_constrained(programme: Programme) -> bool:
    free = np.linalg.solve(programme["hessian"], -programme["linear"])
    return not np.allclose(free, programme["solution"], atol=ACCURACY)


def run() -> Iterator[Figure]:
    signals, programmes = record(STEPS)
    share = statistics.fmean(map(_is_constrained, programmes))
    yield Figure("Steps with an active limit", f"{share:.0%}")
    ours = _microseconds(partial(with_phlock, signals))
    for name, peer, goal in (("DAQP", with_daqp, 1), ("OSQP", with_osqp, 10)):
        gap = disagreement(peer(programmes), programmes)
        work = f"Largest difference of a move from {name}'s"
        yield Figure(work, f"{gap:.0e}", goal=f"under {ACCURACY:.0e}", met=gap < ACCURACY)
        theirs = _microseconds(partial(peer, programmes))
        for work, summary in (("Mean step", statistics.fmean), ("Worst step", max)):
            ratio = summary(theirs) / summary(ours)
            yield Figure(
                work,
                f"{summary(ours):.1f} us",
                f"{name} {summary(theirs):.1f} us",
                f"{ratio:.1f} times as fast",
                f"{goal} or more",
                ratio >= goal,
            )
