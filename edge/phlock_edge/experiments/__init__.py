"""Experiments that run inside the loop.

Each is a `Procedure`, made from one of the `plans`. Signals and the plain relay do as they are
told; exploring, titrating and the designed relay are `SelfPaced`.
"""

from phlock_edge.config import Config
from phlock_edge.experiments.designed_relay import DesignedRelayTest
from phlock_edge.experiments.explore import Exploration
from phlock_edge.experiments.interface import Dose, Experiment, Finished, Track
from phlock_edge.experiments.plans import (
    DesignedRelayPlan,
    ExplorePlan,
    Plan,
    RelayPlan,
    TitratePlan,
)
from phlock_edge.experiments.relay import RelayTest
from phlock_edge.experiments.signals import Signal
from phlock_edge.experiments.titration import Titration

__all__ = ["Dose", "Experiment", "Finished", "Plan", "Track", "start"]


def start(plan: Plan, config: Config, output: float) -> Experiment:
    """The experiment that `plan` describes, for a pump that is now at `output`.

    It ends by itself within `commission.max_duration`. Raises InputError for a plan that goes
    outside the configuration.
    """
    match plan:
        case ExplorePlan():
            return Exploration(config, output)
        case TitratePlan():
            return Titration(config)
        case RelayPlan():
            return RelayTest(plan, config, output)
        case DesignedRelayPlan():
            return DesignedRelayTest(plan, config, output)
        case _:
            return Signal(plan, config)
