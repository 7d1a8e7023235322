"""Tanks that are commissioned from the example configurations, and then left to the loop."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from phlock.commission import VirtualDevice, run_experiment
from phlock.design import design_tuning
from phlock.identify import identify
from phlock.logs import log_from_samples
from phlock.plants import PRESETS
from phlock_edge.commands import SetMode
from phlock_edge.config import load_config
from phlock_edge.experiments.plans import ExplorePlan, TitratePlan
from phlock_edge.records import Mode

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name):
    return load_config(EXAMPLES / f"{name}.toml")


def learnt(config, plant):
    """The samples and the model that `commission` gets, without the seconds that a report takes."""
    batch = config.process.kind == "batch"
    with TemporaryDirectory() as folder:
        plan = TitratePlan() if batch else ExplorePlan()
        samples = run_experiment(VirtualDevice(config, plant), plan, f"{folder}/log.csv").samples
    return samples, identify(
        log_from_samples(samples, config.sample_time), "tank", integrating=batch
    )


@cache
def learnt_example(name):
    return learnt(example(name), PRESETS[name].make(0))


@cache
def example_tuning(name, controller="auto"):
    return design_tuning(learnt_example(name)[1], example(name), controller)


class Automatic:
    """The real loop in control of a `Tank`."""

    def __init__(self, config, tank, tuning):
        self.tank, self.device = tank, VirtualDevice(config, tank, tuning)
        assert self.device.execute(SetMode(Mode.AUTOMATIC)).accepted

    def run(self, seconds):
        """The true pH at each sample."""
        period, ph = self.device.config().sample_time, []
        for _ in range(round(seconds / period)):
            self.device.run(period)
            ph.append(self.tank.ph)
        return np.array(ph)

    def column(self, name):
        return np.array([getattr(sample, name) for sample in self.device.samples()], dtype=float)

    @property
    def alarms(self):
        return [alarm.code for alarm in self.device.status().alarms]
