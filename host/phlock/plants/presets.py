"""Every simulated plant that has a name."""

from phlock.plants.column import COLUMN
from phlock.plants.jeng import JENG
from phlock.plants.plant import Preset
from phlock.plants.reactor import REACTOR
from phlock.plants.reservoirs import RESERVOIRS
from phlock.plants.tanks import TANKS
from phlock_edge.errors import InputError

PRESETS: dict[str, Preset] = {**TANKS, **RESERVOIRS, **JENG, "reactor": REACTOR, "column": COLUMN}


def find_preset(name: str) -> Preset:
    if name not in PRESETS:
        raise InputError(f"There is no preset {name!r}. Choose from: {', '.join(PRESETS)}.")
    return PRESETS[name]
