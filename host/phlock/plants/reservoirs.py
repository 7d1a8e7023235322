"""Batch tanks that have names."""

from dataclasses import replace

import msgspec

from phlock.plants.chemistry import CARBONATE, strong_ions_at
from phlock.plants.tank import TankSpec
from phlock.plants.tanks import ON_OFF_PUMP, tank_preset
from phlock_edge.config import Config, Measurement, Output, Process


def bicarbonate(molar: float = 2e-3, ph: float = 7.5) -> TankSpec:
    """100 l of tap water, dosed with 0.5 M acid (ml/s)."""
    return TankSpec(
        volume=1e5,
        flow=0.0,
        influent=(strong_ions_at(ph, (molar,), (CARBONATE,))[0], molar),
        reagent=(-0.5, 0.0),
        species=(CARBONATE,),
        delay=120.0,
        noise=0.015,
    )


_CONFIG = Config(
    name="reservoir",
    sample_time=5.0,
    measurement=Measurement(setpoint=6.0, range=(5.5, 7.8), trip=(5.0, 8.5)),
    output=Output(range=(0.0, 1.0), start=0.0, safe=0.0),
    process=Process(kind="batch"),
)

RESERVOIRS = {
    "reservoir": tank_preset(
        "100 l of tap water at pH 7.5, dosed with acid (ml/s)", bicarbonate(), _CONFIG
    ),
    "hydroponic": tank_preset(
        "The reservoir with slow mixing, plants that raise its pH, and a pump on a relay",
        replace(bicarbonate(), delay=45.0, mixing=90.0, lag=10.0, uptake=1.5e-8),
        msgspec.structs.replace(_CONFIG, name="hydroponic", io=ON_OFF_PUMP),
    ),
}
