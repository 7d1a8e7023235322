"""Run the daemon, by hand or under systemd."""

import typer

from phlock_edge.cli.options import DEFAULT_CONFIG, ConfigFile
from phlock_edge.config import load_config


def register(app: typer.Typer) -> None:
    for command in (run, service, stop_pumps):
        app.command()(command)


def run(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Control the tank until stopped.

    A new device starts with dosing off. Ctrl-C stops the pump and ends the daemon.

    \b
    Example:
      phlock-edge run --config tank.toml
    """
    from phlock_edge.daemon.process import serve

    serve(load_config(config))


def service(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Print a systemd unit that runs this device as you.

    \b
    Example:
      phlock-edge service | sudo tee /etc/systemd/system/phlock-tank1.service
      sudo systemctl enable --now phlock-tank1
    """
    from phlock_edge.daemon import state_folder
    from phlock_edge.daemon.systemd import unit

    settings = load_config(config)
    folder = state_folder(settings)
    text = unit(settings.name, config.absolute(), folder)
    folder.mkdir(parents=True, exist_ok=True)  # the unit may write nowhere else
    print(text, end="")


def stop_pumps(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Stop the pumps of a device whose daemon has ended.

    The systemd unit does this after every exit. While the daemon runs, use `mode off`.

    \b
    Example:
      phlock-edge stop-pumps --config tank.toml
    """
    from phlock_edge.daemon import device_lock, state_folder
    from phlock_edge.drivers import hardware

    settings = load_config(config)
    with device_lock(state_folder(settings)):
        hardware.stop_pumps(settings)
    print("The pumps are stopped.")
