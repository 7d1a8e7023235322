import control
import numpy as np
import pytest

from phlock.model.continuous import sampled
from phlock.plants import PRESETS
from phlock.plants.jeng import HAMMERSTEIN, WIENER, BlockPlant

S = control.tf("s")
PERIOD = 0.05
OUTPUTS = np.repeat([1.0, -2.0, 0.5, -0.3], 150)


def held(system, signal):
    """The response at the end of each sample."""
    discrete = control.c2d(control.ss(system), PERIOD)
    return control.forced_response(discrete, U=np.append(signal, 0.0)).outputs[1:]


def readings(plant):
    return np.array([plant.step(output) for output in OUTPUTS])


def test_the_first_example_is_the_papers():
    v = held(1.5 / (4 * S**2 + 2 * S + 1) / (S**2 + S + 1), np.r_[np.zeros(20), OUTPUTS[:-20]])
    wanted = (1 - np.exp(-0.25 * v)) * np.sqrt(np.abs(v**3))
    assert readings(BlockPlant(WIENER, PERIOD, 0.0)) == pytest.approx(wanted, abs=1e-6)


def test_the_second_example_is_the_papers():
    wanted = held(1 / (S + 1) ** 5, (1 - np.exp(-0.75 * OUTPUTS)) * np.abs(OUTPUTS))
    assert readings(BlockPlant(HAMMERSTEIN, PERIOD, 0.0)) == pytest.approx(wanted, abs=1e-6)


def test_the_presets_have_the_papers_uniform_noise():
    noise = readings(PRESETS["jeng-wiener"].make(3)) - readings(BlockPlant(WIENER, PERIOD, 0.0))
    assert noise.std() == pytest.approx(0.025, rel=0.06)
    assert np.abs(noise).max() <= 0.025 * 3**0.5


def test_a_fraction_of_a_sample_of_dead_time_is_kept():
    path = sampled(-2.0, (0.0, 30.0, 1.0), 4.6, 2.0)
    assert (path.gain, path.dead_time, *path.time_constants) == pytest.approx((-2, 2.3, 15))
