"""From an unknown tank to a tuned controller, on a simulated or a live device."""

from phlock.commission.device import Device, VirtualDevice
from phlock.commission.experiment import run_experiment
from phlock.commission.procedure import Commissioned, commission

__all__ = ["Commissioned", "Device", "VirtualDevice", "commission", "run_experiment"]
