"""Checks on where a command will write, made before it does any work."""

from collections.abc import Iterable
from pathlib import Path

from phlock_edge.errors import InputError


def check_outputs(outputs: Iterable[Path | None], sources: Iterable[Path | None]) -> None:
    """Refuse a file that cannot be made, or that would replace a source or another output."""
    taken = {source.resolve() for source in sources if source}
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Make it, or write elsewhere.")
        if path.resolve() in taken:
            raise InputError(f"{path} is also given as another file. Write to a new name.")
        taken.add(path.resolve())
