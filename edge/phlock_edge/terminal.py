"""What the two command lines share: how commands are gathered, and how they report."""

import importlib
import io
import sys
from collections.abc import Iterable

import msgspec
import typer

from phlock_edge.errors import InputError, PhlockError


def build_app(package: str, modules: Iterable[str], summary: str) -> typer.Typer:
    """An application made of these modules of `package`, each through its `register(app)`."""
    app = typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(lambda: None)
    for module in modules:
        importlib.import_module(f"{package}.{module}").register(app)
    for command in app.registered_commands:  # the list of commands would cut these short
        command.short_help = (command.callback.__doc__ or "").partition("\n")[0]
    return app


def run_app(app: typer.Typer, name: str) -> None:
    """Run, turning the failures that users can mend into one message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a column's name may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name=name)
    except PhlockError as error:
        progress(f"{name}: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        bad_path = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
        where = f"{error.filename}: " if error.filename else ""
        cure = "Check the path." if bad_path else "Check permissions and free space."
        progress(f"{name}: {where}{error.strerror or error}. {cure}")
        sys.exit(2 if bad_path else 1)


def progress(message: str) -> None:
    """Tell the user, on standard error, so that standard output holds results alone."""
    print(message, file=sys.stderr, flush=True)


def print_json(result: object) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.encode(result) + b"\n")
    sys.stdout.buffer.flush()
