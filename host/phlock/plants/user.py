"""A user's own simulator, named on the command line as FILE.py:NAME."""

import contextlib
import importlib.util
import math
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path

from phlock.plants.plant import Plant
from phlock_edge.errors import InputError


@contextlib.contextmanager
def _users_code(path: Path) -> Iterator[None]:
    """Keep its prints out of our results, and turn its failures into one line."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename) == path]
        where = f"{path.name}, line {lines[-1]}" if lines else path.name
        raise InputError(
            f"The simulator failed ({where}): {type(error).__name__}: {error}. Correct it: "
            "NAME() must return an object whose step(output) returns the reading."
        ) from None


class _UserPlant:
    def __init__(self, path: Path, plant: Plant) -> None:
        self._path, self._plant = path, plant

    @property
    def metered_flow(self) -> float | None:
        with _users_code(self._path):
            flow: float | None = getattr(self._plant, "metered_flow", None)
            return None if flow is None else float(flow)

    def step(self, output: float) -> float:
        with _users_code(self._path):
            reading: float | None = self._plant.step(output)
            return math.nan if reading is None else float(reading)


def load_plant(reference: str) -> Plant:
    """Run FILE.py, and call its NAME once."""
    file, _, name = reference.rpartition(":")
    path = Path(file).resolve()
    spec = importlib.util.spec_from_file_location("phlock_user_plant", path)
    if not name.isidentifier() or spec is None or spec.loader is None:
        raise InputError(f"--plant {reference} is not FILE.py:NAME. Write it as my_tank.py:Tank.")
    if not path.is_file():
        raise InputError(f"The simulator {file} does not exist. Check the path.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent))  # so that it can import the files beside it
    with _users_code(path):
        spec.loader.exec_module(module)
        return _UserPlant(path, getattr(module, name)())
