import math
import re
from functools import partial

import control
import numpy as np
import pytest
from msgspec.structs import replace

from phlock.curves import approximate
from phlock.design import compare_on_model, design_tuning
from phlock.design.choose import assessed
from phlock.design.imc import imc_pid, low_order
from phlock.design.pid import design_pid
from phlock.design.problem import Problem
from phlock.design.resample import at_sample_time
from phlock.model import Channel, ErrorBound, Evidence, LinearDynamics, Model, Transfer
from phlock.model.continuous import LowOrder
from phlock.model.dynamics import MixingDynamics, Stream
from phlock.plants import PRESETS
from phlock_edge import InputError, Tuning
from phlock_edge.tuning import PidLaw

CONFIG = PRESETS["thesis"].config
STEEP = approximate(lambda x: 7 + 0.6 * np.arcsinh(8 * x), -3, 3)
tune = partial(design_tuning, config=CONFIG, controller="pid")


def tank(gain=0.491, lag=26.7284, delay=2, curve=None, **evidence):
    pole = math.exp(-1 / lag)
    transfer = Transfer((gain * (1 - pole),), (1.0, -pole), delay + 1)
    return Model(
        sample_time=1.0,
        inputs=(Channel("pump", (0.0, 20.0)),),
        dynamics=LinearDynamics((transfer,), (0 if curve else 7) - 14 * gain),
        output=Channel("pH", (5.0, 9.0), curve),
        evidence=Evidence(noise=0.01, **evidence),
    )


@pytest.mark.parametrize(
    ("closed_loop_time", "checked", "printed"),
    [(4, (9.0756, 26.737, 0.3249), 9.0728), (7, (6.0500, 26.735, 0.2157), 6.0481)],
)
def test_imc_reproduces_the_gains_of_the_thesis(closed_loop_time, checked, printed):
    law = tune(tank(), imc_lambda=closed_loop_time).law
    assert law.form == "series"
    assert (law.gain, law.integral_time, law.derivative_time) == pytest.approx(checked, rel=3e-4)
    assert (law.gain, law.integral_time) == pytest.approx((printed, 26.728), rel=1e-3)


def test_imc_cancels_a_second_order_plant():
    law = imc_pid(LowOrder(gain=2, dead_time=0, lag=13, inertia=30), 5)
    assert (law.gain, law.integral_time, law.derivative_time) == pytest.approx((1, 10, 3))
    ringing = imc_pid(LowOrder(gain=2, dead_time=0, lag=2, inertia=4), 5)
    assert (ringing.form, ringing.derivative_time) == ("parallel", pytest.approx(2))


def test_a_sensor_lag_counts_as_a_second_order():
    plant = low_order(Problem(replace(tank(), sensor_lag=8.0), CONFIG))
    assert (plant.lag, plant.inertia) == pytest.approx((34.7, 8 * 26.7), rel=0.01)


@pytest.mark.filterwarnings("ignore:stability_margins")
def test_margins_agree_with_python_control():
    model = tank()
    found = assessed(Problem(model, CONFIG), PidLaw(gain=6.0, integral_time=20.0), "").assessment
    transfer = model.dynamics.transfers[0]
    z = control.tf([1, 0], [1], 1.0)
    loop = (
        6 * (1 + 1 / (20 * (z - 1))) * transfer.numerator[0] / (z + transfer.denominator[1]) / z**2
    )
    gain, phase, closest, _, crossover, _ = control.stability_margins(loop)
    ours = found.gain_margin, found.phase_margin, found.delay_margin, found.peak_sensitivity
    assert ours == pytest.approx((gain, phase, math.radians(phase) / crossover, 1 / closest), 0.005)


@pytest.mark.parametrize("gain", [-1, 5, 20, 21.5, 22.5, 30, 300])
def test_stability_agrees_with_the_closed_loop_poles(gain):
    model = tank()
    (b,), (_, a) = model.dynamics.transfers[0].numerator, model.dynamics.transfers[0].denominator
    poles = np.roots(np.polyadd(np.poly([1, -a, 0, 0]), gain * b * np.array([1, 1 / 20 - 1])))
    found = assessed(Problem(model, CONFIG), PidLaw(gain=gain, integral_time=20.0), "").assessment
    assert (found.robust is not False) == (np.abs(poles).max() < 1)


@pytest.mark.parametrize("gain", [0.5, -0.5])
def test_speed_trades_error_for_travel_within_the_limits(gain):
    model = tank(gain, curve=STEEP)
    tunings = {speed: tune(model, speed=speed) for speed in (0.0, 0.5, 1.0)}
    for speed, tuning in tunings.items():
        limits = Problem(model, CONFIG, speed)
        assert tuning.direction == math.copysign(1, gain)
        assert tuning.assessment.peak_sensitivity <= 1.01 * limits.sensitivity_limit
        assert tuning.assessment.pump_travel <= 1.01 * limits.travel_limit
    gentle, usual, fast = compare_on_model(tunings, model, CONFIG)
    assert gentle.error > usual.error > fast.error
    assert gentle.travel < usual.travel < fast.travel


def test_the_curve_is_worth_having():
    model = tank(curve=STEEP)
    plain = Problem(model, CONFIG, compensate=False)
    tunings = {"curved": tune(model), "plain": plain.tuning(design_pid(plain))}
    curved, linear = compare_on_model(tunings, model, CONFIG)
    assert curved.error < 0.9 * linear.error


def test_a_failed_verdict_names_the_frequencies_and_a_test():
    frequencies = (0.001, 0.05, 0.1, 0.2, 0.3, 3.0)
    tight = tune(tank(bound=ErrorBound(frequencies, (0.1,) * 6)), imc_lambda=4).assessment
    wide = ErrorBound(frequencies, (0.1, 0.1, 3, 3, 0.1, 0.1))
    loose = tune(tank(bound=wide), imc_lambda=4).assessment
    assert (tight.robust, loose.robust) == (True, False)
    band = re.search(r"between (\S+) and (\S+) rad/s", loose.verdict).groups()
    assert list(map(float, band)) == pytest.approx([0.066, 0.26], rel=0.1)  # the error is over 1
    assert "GBN test" in loose.verdict


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (tank(grade="D"), "grade D"),
        (tank(lag=-400), "unstable"),
        (tank(curve=approximate(lambda x: 7 + x**3 - 2 * x, -2, 2)), "cannot be inverted"),
    ],
)
def test_a_model_not_to_be_trusted_is_refused_unless_forced(model, words):
    with pytest.raises(InputError, match=words):
        tune(model)
    assert isinstance(tune(model, force=True), Tuning)


def test_so_is_one_that_is_unstable_in_its_second_input():
    sound, growing = tank(), tank(lag=-400)
    paths = sound.dynamics.transfers + growing.dynamics.transfers
    inputs = (*sound.inputs, Channel("flow", (-1.0, 1.0)))
    with pytest.raises(InputError, match="unstable"):
        tune(replace(sound, inputs=inputs, dynamics=replace(sound.dynamics, transfers=paths)))


def test_another_tanks_configuration_is_refused():
    with pytest.raises(InputError, match=r"measurement\.range"):
        tune(replace(tank(), output=Channel("level", (100.0, 200.0))))


@pytest.mark.parametrize("period", [0.25, 0.35, 3.0])
@pytest.mark.parametrize("mixing", [False, True])
def test_resampling_keeps_the_step_response(period, mixing):
    model = tank(delay=4)
    if mixing:
        model = replace(model, dynamics=MixingDynamics((Stream(0.02, 0.01, 5.0),), -0.1, 0.03))
    before, after = (
        version.simulate(np.r_[0, np.ones(round(200 / version.sample_time))])[1:]
        for version in (model, at_sample_time(model, period))
    )
    expected = np.interp(period * np.arange(len(after)), np.arange(len(before)), before)
    assert after == pytest.approx(expected, abs=0.01 * np.ptp(before))
