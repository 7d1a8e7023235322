"""Flow tanks: three from the literature, and three with other pumps and meters."""

from dataclasses import replace
from functools import partial

import msgspec

from phlock.plants.chemistry import CARBONATE, Species, strong_ions_at
from phlock.plants.plant import Preset
from phlock.plants.tank import Tank, TankSpec
from phlock_edge.config import Commission, Config, Measurement, Output
from phlock_edge.drivers.settings import BoardPump, IoSettings

# A simulation reads only the pumps from these; `phlock rig` can stand behind the port.
_BOARD = partial(IoSettings, driver="board", port="/dev/ttyACM0")
ON_OFF_PUMP = _BOARD(pump=BoardPump(signal="switch"))
ACID_AND_BASE = _BOARD(base=BoardPump(), acid=BoardPump(channel=1))


def tank_preset(summary: str, spec: TankSpec, config: Config) -> Preset:
    return Preset(summary, config, partial(Tank, spec, config.sample_time, config.output.start))


# The thesis's rig was far less steep at pH 7 than pure acid and base would be, so the acid here
# carries the carbon dioxide of water that has stood in air.
THESIS_RIG = TankSpec(
    volume=514.0,
    flow=14.0,
    influent=(-1e-4, 1.5e-5),
    reagent=(1e-4, 0.0),
    species=(CARBONATE,),
    delay=2.0,
    lag=3.0,
    noise=0.01,
)

# Figueroa gives no delay, lag or usable noise level; these are those of a bench rig.
FIGUEROA = TankSpec(
    volume=2500.0,
    flow=1000 / 60,
    influent=(-0.0012, 0.0),
    reagent=(0.002 + 0.0025, 0.0025),
    species=(Species(0, (7.0,)),),
    flow_per_output=1000 / 60,  # the output is in l/min
    delay=5.0,
    lag=5.0,
    noise=0.01,
)


def henson_seborg(buffer_flow: float = 0.55) -> TankSpec:
    """The benchmark, with its acid and buffer streams (ml/s) joined into one influent."""
    acid_flow = 16.6
    flow = acid_flow + buffer_flow
    return TankSpec(
        volume=2898.0,
        flow=flow,
        influent=((0.03 * buffer_flow - 0.003 * acid_flow) / flow, 0.03 * buffer_flow / flow),
        reagent=(0.00305, 5e-5),
        species=(Species(0, (6.35, 10.25)),),
        delay=5.0,
        lag=5.0,
        noise=0.01,
    )


# 2 m3 of rinse water that comes in near neutral, and may need either reagent.
RINSE_WATER = TankSpec(
    volume=2e6,
    flow=8000.0,
    influent=(strong_ions_at(6.6, (2e-3,), (CARBONATE,))[0], 2e-3),
    reagent=(0.5, 0.0),
    counter_reagent=(-1.5, 0.0),
    species=(CARBONATE,),
    delay=15.0,
    lag=8.0,
    noise=0.01,
)
_RINSE = Config(
    name="acid-and-base",
    sample_time=5.0,
    measurement=Measurement(setpoint=7.0, range=(6.0, 8.0), trip=(4.5, 9.5)),
    output=Output(range=(-10.0, 20.0), start=0.0, safe=0.0),
    commission=Commission(max_duration=21600.0),
    io=ACID_AND_BASE,
)
_SOUR_RINSE = replace(RINSE_WATER, influent=(0.0, 2e-3), reagent=(1.0, 0.0), counter_reagent=None)
_ONE_PUMP = Output(range=(0.0, 25.0), start=12.0, safe=0.0)

TANKS = {
    "thesis": tank_preset(
        "Half a litre of dilute hydrochloric acid, dosed with caustic (ml/s)",
        THESIS_RIG,
        Config(
            name="thesis",
            sample_time=1.0,
            measurement=Measurement(setpoint=7.0, range=(5.5, 8.6), trip=(4.0, 10.1)),
            output=Output(range=(0.0, 20.0), start=14.0, safe=0.0),
            commission=Commission(max_duration=3000.0),
        ),
    ),
    "figueroa": tank_preset(
        "Strong acid, dosed with a base that carries a buffer (l/min)",
        FIGUEROA,
        Config(
            name="figueroa",
            sample_time=5.0,
            measurement=Measurement(setpoint=7.0, range=(5.0, 10.0), trip=(3.0, 11.5)),
            output=Output(range=(0.0, 1.0), start=0.5, safe=0.0),
            commission=Commission(max_duration=10800.0),
        ),
    ),
    "henson-seborg": tank_preset(
        "Nitric acid with bicarbonate, dosed with caustic (ml/s): two steep regions",
        henson_seborg(),
        Config(
            name="henson-seborg",
            sample_time=5.0,
            measurement=Measurement(setpoint=7.0, range=(5.0, 10.0), trip=(3.0, 11.5)),
            output=Output(range=(0.0, 30.0), start=15.6, safe=0.0),
            commission=Commission(max_duration=10800.0),
        ),
    ),
    "acid-and-base": tank_preset(
        "Rinse water, dosed with caustic or with an acid three times as strong (ml/s)",
        RINSE_WATER,
        _RINSE,
    ),
    "on-off": tank_preset(
        "Sour rinse water, dosed with caustic by a pump on a relay (ml/s)",
        _SOUR_RINSE,
        msgspec.structs.replace(_RINSE, name="on-off", output=_ONE_PUMP, io=ON_OFF_PUMP),
    ),
    "metered": tank_preset(
        "Sour rinse water whose flow varies and is metered, dosed with caustic (ml/s)",
        replace(_SOUR_RINSE, surge=0.05, meter_noise=0.002),
        msgspec.structs.replace(_RINSE, name="metered", output=_ONE_PUMP, io=None),
    ),
}
