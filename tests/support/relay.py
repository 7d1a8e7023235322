"""Designed relay tests on the paper's examples, and on plants like them."""

from functools import cache

from phlock.commission import VirtualDevice
from phlock.logs import log_from_samples
from phlock.plants import PRESETS
from phlock.plants.jeng import HAMMERSTEIN, WIENER, BlockPlant
from phlock_edge.experiments.plans import DesignedRelayPlan
from tests.support.experiments import finish

PAPERS_PLAN = DesignedRelayPlan(3000, low=-1, high=1)
LINEAR = HAMMERSTEIN._replace(before=float)
PERIOD = 0.05


def config_for(blocks):
    return PRESETS["jeng-wiener" if blocks is WIENER else "jeng-hammerstein"].config


def logged(plan, config, plant):
    device = VirtualDevice(config, plant)
    report = finish(device, plan).experiment
    assert report.succeeded, report.reason
    assert [event for event in device.events if event.kind in ("alarm", "fault")] == []
    return log_from_samples(device.samples(), config.sample_time)


@cache
def example_log(blocks, noise):
    return logged(PAPERS_PLAN, config_for(blocks), BlockPlant(blocks, PERIOD, noise))
