import dataclasses
import itertools
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.tanks import WatchedTank
from phlock.commission import VirtualDevice
from phlock.plants import PRESETS, Tank, random_tank
from phlock.plants.chemistry import ACETATE
from phlock.plants.tanks import THESIS_RIG
from phlock_edge.commands import SetMode
from phlock_edge.errors import InputError
from phlock_edge.experiments import Finished, start
from phlock_edge.experiments.plans import ExplorePlan
from phlock_edge.records import Mode
from tests.support.experiments import THESIS, Meddled, changed, conduct, finish

CONFIG = THESIS.config


def explore(config, tank, **meddling):
    """The report and the watched tank, which must have kept to the trip limits and the time."""
    watched = WatchedTank(tank)
    report = conduct(ExplorePlan(), config, Meddled(watched, **meddling))
    assert watched.margin(config.measurement.trip) > 0
    assert watched.steps * config.sample_time <= config.commission.max_duration
    return report, watched


def assert_covers(config, tank, **meddling):
    report, watched = explore(config, tank, **meddling)
    assert report.succeeded, report.reason
    assert watched.shortfall(config.measurement.range) < 0
    assert tank.ph == pytest.approx(config.measurement.setpoint, abs=0.35)
    return report


def rig(start=14.0, **changes):
    return Tank(dataclasses.replace(THESIS_RIG, **changes), 1.0, start)


@pytest.mark.parametrize("name", ["thesis", "figueroa", "henson-seborg"])
def test_the_published_tanks_take_well_under_the_time_allowed(name):
    config = PRESETS[name].config
    report = assert_covers(config, PRESETS[name].make(0))
    assert report.elapsed < 0.6 * config.commission.max_duration


@pytest.mark.parametrize("seed", range(20))
def test_a_random_tank_is_covered_and_never_trips(seed):
    preset = random_tank(seed)
    assert_covers(preset.config, preset.make(seed))


@pytest.mark.parametrize(("delay", "lag"), [(0, 0), (0, 12), (12, 1), (6, 6)])
def test_a_flat_stretch_that_hides_a_cliff_before_the_trip_limit(delay, lag):
    """Acetate runs out near pH 7, and then one part in a thousand more base gives pH 9."""
    chemistry = {"influent": (0.0, 0.01), "reagent": (0.1, 0.0), "species": (ACETATE,)}
    tank = rig(7.0, flow_per_output=0.1, delay=delay, lag=lag, **chemistry)
    limits = {"range": (4.5, 8.6), "trip": (3.5, 9.2)}
    assert_covers(changed(CONFIG, measurement=limits, output={"start": 7.0}), tank)


@pytest.mark.parametrize("ph", [4.25, 9.0])
def test_a_start_outside_the_range_and_near_a_trip_limit(ph):
    output = rig().output_for(ph)
    config = changed(CONFIG, measurement={"trip": (4.0, 9.25)}, output={"start": output})
    assert_covers(config, rig(output))


def test_a_start_with_the_pump_stopped_and_a_long_stall():
    config = changed(CONFIG, measurement={"trip": (3.5, 10.1)}, output={"start": 0.0})
    assert_covers(config, rig(0.0, stall=6.0, flow_per_output=2.0))


def test_a_start_at_the_top_of_the_pumps_range():
    assert_covers(changed(CONFIG, output={"start": 20.0}), rig(20.0))


def test_a_tank_that_rests_beyond_a_trip_limit_is_first_brought_inside():
    config = changed(CONFIG, measurement={"trip": (4.5, 10.1)})
    device = VirtualDevice(config, tank := rig())
    device.execute(SetMode(Mode.OFF))
    device.run(400)
    assert tank.ph < 4.5
    status = finish(device, ExplorePlan())
    assert status.experiment.succeeded, status.experiment.reason
    assert (status.mode, status.output) == (Mode.OFF, 0.0)


def spikes(draw):
    return lambda _, y: y + (draw.random() < 0.01) * draw.uniform(-1.2, 1.2)


def wander(draw):
    phase = draw.uniform(0, 6)
    return lambda sample, y: y + 0.05 * math.sin(sample / 60 + phase)


def dropouts(draw):
    return lambda _, y: math.nan if draw.random() < 0.01 else y


def coarse(_):
    return lambda _, y: round(y * 20) / 20


@pytest.mark.parametrize("flaw", [spikes, wander, dropouts, coarse])
@pytest.mark.parametrize("seed", range(2))
def test_an_imperfect_probe(flaw, seed):
    assert_covers(CONFIG, THESIS.make(seed), reading=flaw(random.Random(seed)))


def test_a_simulator_without_noise():
    assert_covers(CONFIG, rig(noise=0.0))


def test_a_load_change_on_the_way():
    tank = rig()

    def upset(sample, output):
        tank.load = 1.03 if sample > 500 else 1.0
        return output

    assert_covers(CONFIG, tank, output=upset)


def test_a_noisier_probe_is_given_longer():
    quiet, noisy = (assert_covers(CONFIG, rig(noise=noise)).elapsed for noise in (0.005, 0.04))
    assert noisy > 1.2 * quiet


def test_a_measurement_in_other_units():
    limits = {"setpoint": 700.0, "range": (550.0, 860.0), "trip": (400.0, 1010.0)}
    watched = WatchedTank(rig())
    plant = Meddled(watched, reading=lambda _, y: 100 * y)
    assert conduct(ExplorePlan(), changed(CONFIG, measurement=limits), plant).succeeded
    assert watched.shortfall((5.5, 8.6)) < 0 < watched.margin((4.0, 10.1))


def test_too_little_time_gives_part_of_the_range_and_says_so():
    report, _ = explore(changed(CONFIG, commission={"max_duration": 450.0}), rig())
    assert "Raise commission.max_duration" in report.reason


@pytest.mark.parametrize("output", [14.5, 15.0, 15.5])
def test_a_tank_far_slower_than_the_time_allowed_suggests_stays_in_range(output):
    config = changed(CONFIG, output={"start": output})
    report, watched = explore(config, rig(output, delay=90.0))
    assert "Raise commission.max_duration" in report.reason
    assert watched.margin(config.measurement.range) > 0


def test_a_range_that_the_pump_cannot_reach():
    report, watched = explore(changed(CONFIG, output={"range": (0.0, 15.5)}), rig())
    assert not report.succeeded
    assert "cannot reach all of measurement.range: output 15.5 gives only" in report.reason
    assert watched.lowest < 5.5  # the side that it can reach is still explored


def test_a_tank_that_never_answers_is_not_overdosed():
    device = VirtualDevice(CONFIG, Meddled(rig(), output=lambda *_: 14.0))
    report = finish(device, ExplorePlan()).experiment
    assert not report.succeeded
    assert "the pump or the probe is dead" in report.reason
    assert max(sample.output for sample in device.samples()) == CONFIG.output.start


def test_a_pump_that_dies_on_the_way():
    config = changed(CONFIG, measurement={"trip": (3.5, 10.1)})
    report, _ = explore(config, rig(), output=lambda sample, u: u if sample < 600 else 0.0)
    assert not report.succeeded
    assert "pump may be dead" in report.reason
    assert report.elapsed < 660


@pytest.mark.parametrize("when", [450, 600, 750])
def test_a_probe_that_freezes_on_the_way_is_not_chased(when):
    readings = []

    def freeze(sample, reading):
        readings.append(reading)
        return readings[min(sample, when) - 1]

    watched = WatchedTank(tank := rig())
    report = conduct(ExplorePlan(), CONFIG, Meddled(watched, reading=freeze))
    assert not report.succeeded
    assert "probe" in report.reason
    assert max(tank.ph, watched.highest) < max(readings[:when]) + 0.5


def test_a_swapped_reagent():
    report, _ = explore(changed(CONFIG, output={"direction": "lowers"}), rig())
    assert not report.succeeded
    assert "which reagent is in the drum" in report.reason


def test_a_start_with_no_room_is_not_moved_from():
    device = VirtualDevice(
        changed(CONFIG, measurement={"trip": (rig().ph - 0.07, 10.1), "range": (6.0, 8.6)}), rig()
    )
    assert "no room inside measurement.trip" in finish(device, ExplorePlan()).experiment.reason
    assert {sample.output for sample in device.samples()} == {14.0}


def test_a_time_too_short_to_learn_anything_is_refused():
    with pytest.raises(InputError, match="too short"):
        start(ExplorePlan(), changed(CONFIG, commission={"max_duration": 100.0}), 14.0)


@given(st.lists(st.tuples(st.floats(4.0, 10.1), st.integers(1, 60)), min_size=1), st.floats(0, 20))
def test_whatever_it_reads_it_ends_in_time_and_keeps_to_the_pumps_range(stretches, output):
    config = changed(CONFIG, output={"start": output}, commission={"max_duration": 400.0})
    experiment = start(ExplorePlan(), config, output)
    readings = itertools.cycle([level for level, count in stretches for _ in range(count)])
    for reading in itertools.islice(readings, 400):
        demand = experiment.step(reading, output)
        if isinstance(demand, Finished):
            break
        output = demand.output
        assert 0 <= output <= 20
    assert isinstance(demand, Finished)
