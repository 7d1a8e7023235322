"""What can stand in for a tank."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from phlock_edge.config import Config


class Plant(Protocol):
    def step(self, output: float) -> float:
        """Hold `output` for one sample, and return the reading at its end."""


class Preset(NamedTuple):
    """A simulated plant with a configuration that suits it."""

    summary: str
    config: Config
    make: Callable[[int], Plant]  # from a noise seed; starts settled at `output.start`
