"""`phlock experiment`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import msgspec
import typer

from phlock.cli.options import AsJson
from phlock.cli.remote import TIMEOUT, Timeout
from phlock.cli.tank import LiveBroker, PlantFile, PresetName, Resume, Seed, TankConfig, open_tank
from phlock_edge.errors import InputError
from phlock_edge.terminal import print_json, progress

if TYPE_CHECKING:
    from phlock_edge.config import Config
    from phlock_edge.experiments import Plan

Name = Literal[
    "step", "gbn", "staircase", "random", "relay", "designed-relay", "explore", "titrate"
]


def register(app: typer.Typer) -> None:
    app.command()(experiment)


def experiment(
    name: Annotated[Name, typer.Argument(metavar="NAME", help="One of those above.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The log to write.")] = Path("log.csv"),
    config: TankConfig = None,
    plant: PlantFile = None,
    preset: PresetName = None,
    broker: LiveBroker = None,
    level: Annotated[float | None, typer.Option(help="The level to step to.")] = None,
    low: Annotated[float | None, typer.Option(help="The lowest level.")] = None,
    high: Annotated[float | None, typer.Option(help="The highest level.")] = None,
    levels: Annotated[
        int | None, typer.Option(metavar="N", help="How many stairs. [default: 5]")
    ] = None,
    hold: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The mean time at a level.")
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="The longest it may run. [default: commission.max_duration]"
        ),
    ] = None,
    hysteresis: Annotated[
        float | None, typer.Option(help="The relay's dead band, on either side. [default: 0.05]")
    ] = None,
    cycles: Annotated[
        int | None,
        typer.Option(metavar="N", help="Like cycles that end a relay test. [default: 3]"),
    ] = None,
    target: Annotated[
        Literal["output", "setpoint"] | None,
        typer.Option(help="What the levels apply to. [default: output]"),
    ] = None,
    tuning: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For --target setpoint on a simulated tank.")
    ] = None,
    resume: Resume = False,
    seed: Seed = 0,
    timeout: Timeout = TIMEOUT,
    as_json: AsJson = False,
) -> None:
    """Run one experiment and keep its log.

    \b
    NAME       needs                 does
    step       --level               holds one level
    gbn        --low --high --hold   swaps two levels at random
    random     --low --high --hold   draws levels at random
    staircase  --low --high --hold   goes up and down in even stairs
    relay      --low --high          swaps the output as the reading crosses the setpoint
    designed-relay                   finds structure, curve and dynamics with several relays
    explore                          covers measurement.range, as commission does
    titrate                          doses a batch tank towards its setpoint, as commission does

    \b
    Example:
      phlock experiment gbn --preset thesis --low 13.5 --high 15 --hold 40 --out gbn.csv
    """
    from phlock.commission import run_experiment
    from phlock_edge import Tuning
    from phlock_edge.commands import Push

    if resume and broker is None:
        raise InputError("--resume acts on a live device. Give --broker URL.")
    if tuning is not None and broker is not None:
        raise InputError("A live device uses its own tuning. Leave out --tuning, or push it first.")
    given = {"level": level, "low": low, "high": high, "levels": levels, "hold": hold}
    given |= {"duration": duration, "hysteresis": hysteresis, "cycles": cycles}
    with open_tank(config, plant, preset, broker, seed, timeout) as device:
        plan = _plan(name, {**given, "target": target}, device.config(), seed)
        if tuning and not (outcome := device.execute(Push(Tuning.load(tuning)))).accepted:
            raise InputError(outcome.message)
        recording = run_experiment(device, plan, out, resume=resume, progress=progress)
    if as_json:
        print_json({"log": str(out), "duration": recording.duration, "summary": recording.summary})
    else:
        print(recording.summary)


def _plan(name: str, options: dict[str, object], config: "Config", seed: int) -> "Plan":
    """The plan of that name, whose fields are the options of the same names."""
    from phlock_edge.experiments import Plan

    kind = next(kind for kind in get_args(Plan) if kind.__struct_config__.tag == name)
    fields = {field.name: field.required for field in msgspec.structs.fields(kind)}
    given = {key: value for key, value in options.items() if value is not None}
    if extra := [f"--{key}" for key in given if key not in fields]:
        raise InputError(f"The {name} experiment takes no {' or '.join(extra)}. Leave that out.")
    defaults = {"duration": config.commission.max_duration, "levels": 5, "seed": seed}
    values = {key: value for key, value in (defaults | given).items() if key in fields}
    if missing := [f"--{key}" for key, needed in fields.items() if needed and key not in values]:
        raise InputError(f"The {name} experiment needs {' and '.join(missing)}.")
    try:
        plan: Plan = msgspec.convert(values, kind)
    except msgspec.ValidationError as error:
        expected, _, key = str(error).partition(" - at `$.")
        raise InputError(f"--{key.rstrip('`')} is out of range. {expected}.") from None
    return plan
