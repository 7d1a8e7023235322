from dataclasses import replace

import msgspec
import pytest

from benchmarks.tanks import WatchedTank
from phlock.commission import VirtualDevice
from phlock.plants import PRESETS, Tank
from phlock.plants.reservoirs import bicarbonate
from phlock_edge.commands import StartExperiment
from phlock_edge.config import Commission, Measurement, Output
from phlock_edge.experiments.plans import TitratePlan
from tests.support.bench import FLOW, limited

CONFIG = PRESETS["reservoir"].config


def told(direction):
    output = msgspec.structs.replace(CONFIG.output, direction=direction)
    return msgspec.structs.replace(CONFIG, output=output)


def titrate(spec, config=CONFIG):
    """The experiment's last status, the tank, and the output at each sample."""
    tank = WatchedTank(Tank(spec, config.sample_time, 0.0))
    device = VirtualDevice(config, tank)
    assert device.execute(StartExperiment(TitratePlan())).accepted
    status = device.run(config.commission.max_duration + 600)
    return status.experiment, tank, [sample.output for sample in device.samples()]


@pytest.mark.parametrize("pump", [0.5, 1, 30])
def test_doses_start_small_and_stop_just_short_of_the_setpoint(pump):
    result, tank, outputs = titrate(replace(bicarbonate(), flow_per_output=pump))
    assert result.succeeded, result.reason
    assert 6.0 < tank.lowest < 6.3
    assert next(filter(None, outputs)) <= 0.05


def test_a_tank_outside_the_range_is_brought_into_it():
    narrow = Measurement(setpoint=6.0, range=(5.7, 6.5), trip=(5.0, 8.5))
    result, tank, _ = titrate(
        bicarbonate(ph=8.0), msgspec.structs.replace(CONFIG, measurement=narrow)
    )
    assert result.succeeded
    assert 6.0 < tank.lowest < 6.5


def test_a_tank_at_its_setpoint_is_moved_as_little_as_a_model_needs():
    result, tank, _ = titrate(bicarbonate(ph=6.0))
    assert result.succeeded
    assert 5.75 < tank.lowest < 5.9


@pytest.mark.parametrize("uptake", [-2e-8, 4e-8])
def test_a_drift_is_not_taken_for_an_answer(uptake):
    result, tank, _ = titrate(replace(bicarbonate(), uptake=uptake), told("lowers"))
    assert result.succeeded, result.reason
    assert 5.9 < tank.lowest < 6.5


def test_a_tank_with_no_room_gets_no_dose_where_the_direction_is_known():
    result, _, outputs = titrate(bicarbonate(ph=5.6), told("lowers"))
    assert "no room" in result.reason
    assert not result.succeeded
    assert not any(outputs)


def test_the_wrong_reagent_is_found_out_early():
    result, tank, _ = titrate(replace(bicarbonate(ph=6.5), reagent=(0.5, 0.0)), told("lowers"))
    assert "raises the reading" in result.reason
    assert tank.highest < 6.9


def test_a_dead_pump_ends_it():
    result, _, outputs = titrate(replace(bicarbonate(), flow_per_output=0.0))
    assert "pump or the probe is dead" in result.reason
    assert sum(outputs) < len(outputs) / 4


def test_it_keeps_within_a_dose_cap():
    result, _, outputs = titrate(bicarbonate(), limited(CONFIG, dose_cap=120))
    assert result.succeeded, result.reason
    assert 50 < sum(outputs) * CONFIG.sample_time < 120


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"process": FLOW.process}, "needs a batch tank"),
        ({"commission": Commission(max_duration=300)}, "too short"),
        ({"output": Output(range=(0.1, 1), start=0.1, safe=0)}, "able to stop"),
    ],
)
def test_a_configuration_that_it_cannot_serve_is_refused(changes, complaint):
    device = VirtualDevice(msgspec.structs.replace(CONFIG, **changes), PRESETS["reservoir"].make(0))
    assert complaint in device.execute(StartExperiment(TitratePlan())).message
