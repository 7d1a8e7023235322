"""`tank.toml`: the only source of a tank's limits."""

from phlock_edge.config.reader import load_config
from phlock_edge.config.tables import Commission, Config, Measurement, Output, Process

__all__ = ["Commission", "Config", "Measurement", "Output", "Process", "load_config"]
