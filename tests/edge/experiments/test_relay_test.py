import math
import random
import re
from collections import deque

import pytest

from phlock.commission import VirtualDevice
from phlock_edge.commands import SetMode
from phlock_edge.experiments.plans import RelayPlan
from phlock_edge.records import Mode
from tests.support.experiments import THESIS, Meddled, conduct, finish
from tests.support.tank import gentle_tuning

LAG, DELAY = 100, 20


class FirstOrder:
    def __init__(self, gain):
        self.gain, self.state, self.pipe = gain, 0.0, deque([14.0] * DELAY)

    def step(self, output):
        self.pipe.append(output)
        target = self.gain * (self.pipe.popleft() - 14)
        self.state = target + (self.state - target) * math.exp(-1 / LAG)
        return 7 + self.state


@pytest.mark.parametrize("gain", [1, -1])
def test_the_cycle_is_that_of_the_exact_solution_whichever_way_the_reagent_acts(gain):
    report = conduct(RelayPlan(12, 16, 2000, hysteresis=0), THESIS.config, FirstOrder(gain))
    period, amplitude, ultimate = map(float, re.findall(r"-?\d+(?:\.\d+)?", report.reason))
    assert report.succeeded
    assert period == pytest.approx(2 * LAG * math.log(2 * math.exp(DELAY / LAG) - 1), rel=0.05)
    assert amplitude == pytest.approx(2 * (1 - math.exp(-DELAY / LAG)), rel=0.05)
    assert ultimate == pytest.approx(gain * 8 / (math.pi * amplitude), rel=0.01)


def dead_pump():
    return Meddled(THESIS.make(0), output=lambda *_: 14.0)


def rattling_probe():
    noise = random.Random(1)
    return Meddled(FirstOrder(0.2), reading=lambda sample, y: y + noise.gauss(0, 0.3))


@pytest.mark.parametrize(
    ("plant", "plan", "cause"),
    [
        (dead_pump, RelayPlan(13, 16, 600), "did not answer the pump"),
        (lambda: THESIS.make(0), RelayPlan(13, 14.5, 600), "Only 0 of 3 cycles"),
        (rattling_probe, RelayPlan(13, 15, 600, cycles=6), "irregular"),
    ],
)
def test_cycles_that_never_come_or_are_irregular_end_it_in_time(plant, plan, cause):
    tuning = gentle_tuning()
    device = VirtualDevice(THESIS.config, plant(), tuning)
    device.execute(SetMode(Mode.AUTOMATIC))
    status = finish(device, plan)
    assert cause in status.experiment.reason
    assert (status.experiment.succeeded, status.experiment.elapsed) == (False, 600)
    assert (status.mode, status.tuning) == (Mode.AUTOMATIC, tuning.id)
