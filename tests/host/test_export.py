import sys

import control
import numpy as np
import pytest
from msgspec.structs import replace

from phlock.curves import approximate
from phlock.export import to_control
from phlock.model import Channel, MixingDynamics, Stream
from phlock_edge.errors import PhlockError
from tests.support.block_plants import bend, true_model

WIENER = true_model(wiener=True, sensor_lag=3.0)
BOTH_CURVES = replace(
    WIENER, inputs=(Channel("pump", (9.0, 11.0), approximate(lambda u: 10 + bend(u - 10), 9, 11)),)
)
MIXING = replace(
    WIENER,
    inputs=(*WIENER.inputs, Channel("flow", (0.0, 2.0))),
    dynamics=MixingDynamics((Stream(0.07, 0.005, 3.0), Stream(0.0, 0.05, 1.0)), 0.0, 0.0),
)


@pytest.mark.parametrize("model", [WIENER, BOTH_CURVES, MIXING])
def test_python_control_reproduces_a_small_step_of_each_input(model):
    rest = np.tile([10.2, 1.0][: len(model.inputs)], (80, 1))
    level = model.simulate(rest)[0]
    for index in range(len(model.inputs)):
        step = np.zeros(rest.shape)
        step[1:, index] = 1e-5
        theirs = control.forced_response(to_control(model, level)[0, index], U=step[:, index])
        assert theirs.outputs == pytest.approx(
            model.simulate(rest + step) - level, rel=0.01, abs=1e-9
        )


def test_without_a_measurement_the_curves_are_left_out():
    system = to_control(replace(BOTH_CURVES, sample_time=2.0))
    assert (system.dcgain(), system.dt) == pytest.approx((1.0, 2.0))


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(PhlockError, match="pip install control"):
        to_control(WIENER)
