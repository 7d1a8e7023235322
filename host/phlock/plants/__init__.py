"""Simulated plants."""

from phlock.plants.chemistry import Species
from phlock.plants.plant import Plant, Preset
from phlock.plants.presets import PRESETS, find_preset
from phlock.plants.random_tanks import random_reservoir, random_tank
from phlock.plants.tank import Tank, TankSpec
from phlock.plants.user import load_plant
from phlock.plants.wired import Wired

__all__ = [
    "PRESETS",
    "Plant",
    "Preset",
    "Species",
    "Tank",
    "TankSpec",
    "Wired",
    "find_preset",
    "load_plant",
    "random_reservoir",
    "random_tank",
]
