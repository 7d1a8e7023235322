"""Run one experiment in the real loop, on a plant that can be made to misbehave."""

from msgspec.structs import replace

from phlock.commission import VirtualDevice
from phlock.plants import PRESETS
from phlock_edge.commands import StartExperiment

THESIS = PRESETS["thesis"]


def changed(config, **tables):
    """`config` with some keys of its tables replaced."""
    return replace(config, **{k: replace(getattr(config, k), **v) for k, v in tables.items()})


class Meddled:
    """`output(sample, value)` and `reading(sample, value)` stand between the loop and a plant."""

    def __init__(self, plant, output=None, reading=None):
        self.plant, self.sample = plant, 0
        self._output = output or (lambda _, value: value)
        self._reading = reading or (lambda _, value: value)

    def step(self, output):
        self.sample += 1
        return self._reading(self.sample, self.plant.step(self._output(self.sample, output)))


def finish(device, plan):
    """The status at the end of the experiment."""
    outcome = device.execute(StartExperiment(plan))
    assert outcome.accepted, outcome.message
    status = device.status()
    while status.experiment.succeeded is None:
        status = device.next_status(status.sequence)
    return status


def conduct(plan, config, plant):
    """The experiment's report."""
    return finish(VirtualDevice(config, plant), plan).experiment
