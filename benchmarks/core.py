"""A 24-knot titration curve and a series PID. Times are the best of several runs. The instruction
count is a bound: every instruction of the step, with each loop taken to its limit."""

import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator
from scipy.optimize import newton
from simple_pid import PID

from benchmarks.figures import Figure, best_seconds
from phlock.curves import curve_from
from phlock_core import Spline
from phlock_edge import Controller, Tuning
from phlock_edge.tuning import PidLaw

_HERE = Path(__file__).parent
_CORE = _HERE.parent / "core_c"
_SOURCES = [str(_CORE / "src" / name) for name in ("pid.c", "spline.c")]
_FLAGS = ["-std=c99", f"-I{_CORE / 'include'}"]
_PH = np.linspace(4, 10, 24)
_CURVE = curve_from(np.sinh(1.5 * (_PH - 7)) / 9, _PH, 6 / np.cosh(1.5 * (_PH - 7)))


def run() -> Iterator[Figure]:
    yield from _steps()
    yield from _arrays()
    with tempfile.TemporaryDirectory() as folder:
        yield from _compiled(Path(folder))
    seconds = best_seconds(lambda: _output(sys.executable, "-m", "phlock", "--help"), 15)
    yield Figure("`phlock --help`", f"{seconds:.2f} s", goal="under 0.3 s", met=seconds < 0.3)


def _faster(work: str, ours: float, peer: str, theirs: float, unit: str, goal: int) -> Figure:
    ratio = theirs / ours
    times = f"{ours:.3g} {unit}", f"{peer}: {theirs:.3g} {unit}"
    return Figure(work, *times, f"{ratio:.1f} times faster", f"{goal} times", ratio >= goal)


def _steps() -> Iterator[Figure]:
    readings = (7 + 2.5 * np.sin(np.linspace(0, 40 * np.pi, 20_000))).tolist()
    law = PidLaw(form="series", gain=2, integral_time=30, derivative_time=3, filter_time=1)
    controller = Controller(
        Tuning(
            sample_time=1,
            output_range=(-20, 20),
            measurement_range=(4, 10),
            response_time=100,
            output_curve=_CURVE,
            law=law,
        )
    )
    peer = PID(2, 2 / 30, 6, setpoint=7, sample_time=None, output_limits=(-20, 20))
    inverse = PchipInterpolator(_CURVE.y, _CURVE.x)

    def ours() -> None:
        for reading in readings:
            controller.step(reading, 7.0)

    def plain() -> None:
        for reading in readings:
            peer(reading, 1.0)

    def curved() -> None:
        for reading in readings:
            peer.setpoint = float(inverse(7.0))
            peer(float(inverse(reading)), 1.0)

    step, *theirs = (1e6 * best_seconds(loop, 15) / len(readings) for loop in (ours, plain, curved))
    work = "Compensated PID step from Python"
    yield _faster(work, step, "simple-pid, no curve", theirs[0], "µs", 8)
    yield _faster(work, step, "simple-pid and two SciPy splines", theirs[1], "µs", 100)


def _arrays() -> Iterator[Figure]:
    ours, theirs = _CURVE.spline(), CubicHermiteSpline(_CURVE.x, _CURVE.y, _CURVE.slope)
    shuffled = np.random.default_rng(0).uniform(4.01, 9.99, 1_000_000)

    def timed(work: Callable[[], object], repeats: int = 5) -> float:
        return 1e3 * best_seconds(work, repeats)

    def value(order: str, x: np.ndarray) -> Figure:
        times = timed(lambda: ours.value(x)), timed(lambda: theirs(x))
        return _faster(
            f"Spline value, a million {order} points", times[0], "PPoly", times[1], "ms", 2
        )

    yield value("random", ours.inverse(shuffled))
    yield value("sorted", ours.inverse(np.sort(shuffled)))

    def excess(x: np.ndarray) -> np.ndarray:
        return theirs(x) - shuffled

    def solve() -> object:
        start = np.interp(shuffled, _CURVE.y, _CURVE.x)
        return newton(excess, start, theirs.derivative(), tol=1e-12)

    roots = timed(solve, 2)
    inverse = timed(lambda: ours.inverse(shuffled))
    yield _faster("Spline inverse, a million points", inverse, "SciPy's newton", roots, "ms", 10)


def _compiled(folder: Path) -> Iterator[Figure]:
    program = str(folder / "pid_step")
    _output("cc", "-O3", *_FLAGS, str(_HERE / "pid_step.c"), *_SOURCES, "-lm", "-o", program)
    step = min(float(_output(program, "500000")) for _ in range(50))
    yield Figure("The same PID step in C", f"{step:.0f} ns", goal="under 50 ns", met=step < 50)
    for machine, prefix in (("aarch64", "aarch64-linux-gnu-"), ("armhf", "arm-linux-gnueabihf-")):
        if not shutil.which(f"{prefix}gcc"):
            continue
        # Without inlining, each function holds at most one loop, and no copy of another's.
        options = ["-O2", "-fno-inline", *_FLAGS, "-c", *_SOURCES]
        subprocess.run([f"{prefix}gcc", *options], cwd=folder, check=True)
        objects = [str(folder / name) for name in ("pid.o", "spline.o")]
        size = _output(f"{prefix}size", "--totals", *objects).splitlines()[-1].split()[0]
        worst = _most_instructions(_output(f"{prefix}objdump", "-d", *objects))
        yield Figure(f"PID and spline on {machine}", f"{size} bytes; at most {worst} instructions")


def _most_instructions(listing: str) -> int:
    bodies = dict(re.findall(r"^\w+ <([\w.]+)>:\n(.*?)(?:\n\n|\Z)", listing, re.M | re.S))
    search = math.ceil(math.log2(Spline.MAX_KNOTS))
    header = (_CORE / "include/phlock/spline.h").read_text()
    steps = int(re.findall(r"MAX_STEPS (\d+)", header)[0])
    passes = {"knot_below_x": search, "knot_below_y": search, "solve_piece": steps}

    def cost(name: str) -> int:
        body = bodies[name]
        called = [
            callee for callee in re.findall(r"\tb\S*\t\w+ <([\w.]+)>", body) if callee != name
        ]
        return passes.get(name.split(".")[0], 1) * (len(body.splitlines()) + sum(map(cost, called)))

    return cost("phlock_pid_step")


def _output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout
