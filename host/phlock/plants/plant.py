"""What can stand in for a tank."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from phlock_edge.config import Config
from phlock_edge.errors import InputError


class Plant(Protocol):
    def step(self, output: float) -> float:
        """Hold `output` for one sample, and return the reading at its end."""


class Preset(NamedTuple):
    """A simulated plant with a configuration that suits it."""

    summary: str
    config: Config
    make: Callable[[int], Plant]  # from a noise seed; starts settled at `output.start`

    def suit(self, config: Config | None) -> Config:
        """A user's configuration for this plant, or else its own."""
        if config is not None and config.sample_time != self.config.sample_time:
            raise InputError(
                f"The preset takes a sample every {self.config.sample_time:g} s. Set sample_time "
                "to that, or leave out --config."
            )
        return config or self.config
