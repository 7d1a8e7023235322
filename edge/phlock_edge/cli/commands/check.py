"""`phlock-edge check`."""

import itertools
from functools import partial
from typing import Annotated

import typer

from phlock_edge.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile
from phlock_edge.config import load_config
from phlock_edge.errors import PhlockError
from phlock_edge.interrupts import interrupt_on_termination
from phlock_edge.terminal import print_json


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    config: ConfigFile = DEFAULT_CONFIG,
    pumps: Annotated[
        bool, typer.Option("--pumps", help="Also offer to run each pump for two seconds.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Test the wiring step by step. The daemon must be stopped.

    Nothing is dosed without --pumps. The exit status is 1 if a step failed.

    \b
    Example:
      phlock-edge check --config tank.toml --pumps
    """
    from phlock_edge.drivers.bench import open_bench
    from phlock_edge.drivers.checkup import check_wiring, try_pumps

    settings = load_config(config)
    interrupt_on_termination()
    findings = []
    with open_bench(settings) as hardware:
        trials = try_pumps(hardware, partial(typer.confirm, err=True)) if pumps else ()
        for finding in itertools.chain(check_wiring(hardware, settings), trials):
            findings.append(finding)
            if not as_json:
                print(f"{finding.result:8}{finding.step:12}{finding.detail}", flush=True)
    failed = [finding.step for finding in findings if finding.result == "failed"]
    if as_json:
        print_json({"ok": not failed, "steps": findings})
    if failed:
        raise PhlockError(f"Failed: {', '.join(failed)}. Mend that, and check again.")
