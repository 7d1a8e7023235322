"""The controller that runs beside the tank. Only the names exported here are public."""

from phlock_edge.config import Config, load_config
from phlock_edge.controller import Controller
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.tuning import Tuning

__all__ = ["Config", "Controller", "InputError", "PhlockError", "Tuning", "load_config"]
