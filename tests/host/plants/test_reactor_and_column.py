import numpy as np
import pytest

from benchmarks.methods import column_fit
from phlock.identify import methods
from phlock.plants import PRESETS
from phlock.plants.column import BOIL_UP, Column, bubble_point
from phlock.plants.reactor import Reactor


def test_the_reactor_has_the_benchmark_s_steady_states():
    reactor = Reactor(start=103.41)
    assert reactor.concentration == pytest.approx(0.1, abs=5e-5)
    assert reactor.temperature == pytest.approx(438.54, abs=0.005)
    assert [reactor.step(110.0) for _ in range(1500)][-1] == pytest.approx(0.1298, abs=5e-5)


@pytest.mark.parametrize(("coolant", "grows"), [(111.0, False), (112.0, True)])
def test_the_reactor_turns_unstable_between_111_and_112(coolant, grows):
    reactor = Reactor(start=coolant)
    reactor.temperature += 0.01
    readings = [reactor.step(coolant) for _ in range(300)]
    assert (np.ptp(readings[200:]) > np.ptp(readings[:100])) == grows


def test_the_reactor_survives_an_ignition():
    reactor = Reactor()
    assert all(0 < reactor.step(flow) <= 1 for flow in np.repeat([200.0, 0.0, 103.0], 100))


def test_methanol_and_water_boil_as_tabulated():
    kelvin, vapour = bubble_point(np.array([0.0, 0.5, 1.0]))
    assert kelvin - 273.15 == pytest.approx([100.0, 72.88, 64.5], abs=0.1)
    assert vapour == pytest.approx([0, 0.783, 1], abs=5e-4)


@pytest.mark.parametrize("reflux", [1.0, 1.09, 1.2])
def test_the_column_settles_where_methanol_balances(reflux):
    column = Column()
    assert column.liquid[-1] == pytest.approx(0.98, abs=5e-4)
    for _ in range(300):
        column.step(reflux)
    distillate = BOIL_UP - reflux
    leaving = distillate * column.liquid[-1] + (1 - distillate) * column.liquid[0]
    assert leaving == pytest.approx(0.308, abs=1e-5)


def test_less_reflux_moves_the_column_far_more_than_more_reflux():
    less, more = (Column(start=1.09 * factor).liquid[-1] - 0.98 for factor in (0.9, 1.1))
    assert -less > 10 * more > 0


def test_the_wavenet_reaches_the_published_fit_on_the_column():
    assert column_fit(methods.wavenet) >= 95.64


@pytest.mark.parametrize("name", ["reactor", "column"])
def test_a_preset_starts_at_rest_within_its_range(name):
    preset = PRESETS[name]
    plant, (low, high) = preset.make(0), preset.config.measurement.range
    readings = [plant.step(preset.config.output.start) for _ in range(50)]
    assert low < np.mean(readings) < high
    assert np.std(readings) < 3e-4
