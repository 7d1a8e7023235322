"""The curve from peaks or half periods, then the dynamics, with no iteration between them."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from phlock.curves import monotone_curve
from phlock.identify.methods.relay.dynamics import Signals, fit_dynamics
from phlock.identify.methods.relay.stages import Test, find_test
from phlock.logs import Log
from phlock.model import Channel, Evidence, LinearDynamics, Model
from phlock.model.continuous import LowOrder, sampled
from phlock.types import Array, Progress, silent
from phlock_edge.experiments.designed_relay import design
from phlock_edge.experiments.designed_relay.design import FIRST, TOLERANCE, Cycle, Levels, Structure
from phlock_edge.tuning import Curve

_FLATTEST = 0.02  # of the steepest chord; an inverse would amplify noise without bound
_STRAIGHT_FOR = 1.5  # times the widest swing; where the log goes further, a curve may yet show


class Analysis(NamedTuple):
    """The paper's figures. Outputs count from the bias, in amplitudes of the first relay."""

    structure: Structure
    bias: float
    amplitude: float
    setpoint: float
    first: Cycle  # the mean cycle of the first relay
    later: dict[Levels, Cycle]  # and of each later one
    # The curve. Wiener: the state, which peaks at 1 under the first relay, against the reading less
    # the setpoint. Hammerstein: the output against its effect, which is 1 at 1.
    points: tuple[Array, Array]
    dynamics: LowOrder

    def describe(self) -> str:
        first, path = self.first, self.dynamics
        inertia = f"{path.inertia:.3g} s^2 + " if path.inertia else ""
        return (
            f"The relay test shows a {self.structure} plant: half periods {first.high_time:.3g} "
            f"and {first.low_time:.3g} s, peaks {first.peak:+.3g} and {first.trough:+.3g}, "
            f"dynamics {path.gain:.3g} exp(-{path.dead_time:.3g} s) / "
            f"({inertia}{path.lag:.3g} s + 1)"
        )


def relay(log: Log, *, progress: Progress = silent) -> Model:
    """The model that a designed relay test gives. Raises InputError for any other log."""
    found = analyse(log)
    progress(found.describe())
    x, y = found.points
    path, bias, amplitude = found.dynamics, found.bias, found.amplitude
    pump = np.concatenate([run.inputs[:, 0] for run in log.runs])
    readings = np.concatenate([run.output for run in log.runs])
    before = after = None
    gain = path.gain / amplitude
    if found.structure == "hammerstein":
        before = _rising(bias + amplitude * x, bias + amplitude * y)
    elif found.structure == "wiener" or np.ptp(readings) > _STRAIGHT_FOR * np.ptp(y):
        # As in every model, the state is in the pump's units.
        after = _rising(np.sign(gain) * bias + x / abs(gain), found.setpoint + y)
        gain = float(np.sign(gain))
    else:
        gain *= float(x @ y / (x @ x))
    transfer = sampled(gain, (path.inertia, path.lag, 1.0), path.dead_time, log.sample_time)
    return Model(
        sample_time=log.sample_time,
        inputs=(Channel(log.input_names[0], (float(pump.min()), float(pump.max())), before),),
        dynamics=LinearDynamics((transfer,), 0.0 if after else found.setpoint - gain * bias),
        output=Channel(log.output_name, (float(readings.min()), float(readings.max())), after),
        evidence=Evidence(method="relay"),
    )


def analyse(log: Log) -> Analysis:
    """By the sequence of levels that the device ran, which shows the structure it found."""
    test = find_test(log)
    return (_hammerstein if test.integrator else _wiener)(test, log.sample_time)


def _wiener(test: Test, sample_time: float) -> Analysis:
    """The state's peaks are in proportion to a symmetric relay's levels (equations 2 and 3)."""
    *symmetric, asymmetric = design.WIENER
    stages = (test.first, *test.later.values())
    setpoint = float(np.median(np.concatenate([stage.straddles for stage in stages])))
    first, later = _mean_cycles(test, sample_time, setpoint)
    cycles = {FIRST: first, **{levels: later[levels] for levels in symmetric}}
    x, y = _points(
        {high: cycle.peak for (high, _), cycle in cycles.items()}
        | {low: cycle.trough for (_, low), cycle in cycles.items()}
    )
    # Equal peaks do not rule out a curve that is symmetric, as a strong acid's is about pH 7.
    straight = np.abs(y - x * (x @ y) / (x @ x)).max() <= TOLERANCE * np.abs(y).max()
    stage = test.later[asymmetric]
    state = _rising(x, y).spline().inverse(stage.readings - setpoint)
    dynamics = fit_dynamics(sample_time, Signals(stage, stage.square_wave(*asymmetric), state))
    structure: Structure = "linear" if straight else "wiener"
    return Analysis(structure, test.bias, test.amplitude, setpoint, first, later, (x, y), dynamics)


def _hammerstein(test: Test, sample_time: float) -> Analysis:
    """Behind an integrator, the two levels' effects cancel over a cycle (equations 15 to 19)."""
    setpoint = float(np.concatenate([stage.readings for stage in test.later.values()]).mean())
    first, later = _mean_cycles(test, sample_time, setpoint)
    ratios = {levels: -cycle.high_time / cycle.low_time for levels, cycle in later.items()}
    effects = {low: ratio for (high, low), ratio in ratios.items() if high == 1}
    effects |= {high: ratios[FIRST] / ratio for (high, low), ratio in ratios.items() if low == -1}
    # The integrator's slower cycles show the frequencies between zero and the first relay's.
    signals = (
        Signals(stage, stage.square_wave(effects[high], effects[low]), stage.readings - setpoint)
        for (high, low), stage in ((FIRST, test.first), *test.later.items())
    )
    dynamics = fit_dynamics(sample_time, *signals)
    points = _points(effects)
    return Analysis(
        "hammerstein", test.bias, test.amplitude, setpoint, first, later, points, dynamics
    )


def _mean_cycles(
    test: Test, sample_time: float, setpoint: float
) -> tuple[Cycle, dict[Levels, Cycle]]:
    first, *later = (
        design.mean_cycle(stage.cycles(sample_time, setpoint))
        for stage in (test.first, *test.later.values())
    )
    return first, dict(zip(test.later, later, strict=True))


def _points(values: dict[float, float]) -> tuple[Array, Array]:
    """In order, with the origin."""
    x, y = np.array(sorted({**values, 0.0: 0.0}.items())).T
    return x, y


def _rising(x: Array, y: Array) -> Curve:
    """The curve through the points, which are first moved as little as the slope limit needs."""
    floor = _FLATTEST * np.max(np.diff(y) / np.diff(x))
    return monotone_curve(x, isotonic_regression(y - floor * x).x + floor * x)
