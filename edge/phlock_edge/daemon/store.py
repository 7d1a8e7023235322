"""The saved state and the tunings that it names, as files that are replaced whole."""

from contextlib import suppress
from pathlib import Path

from phlock_edge.documents import decode_document, encode_document
from phlock_edge.errors import InputError
from phlock_edge.files import read_bounded, write_atomically
from phlock_edge.loop import SavedState
from phlock_edge.tuning import Tuning

SIZE_LIMIT = 1024 * 1024


class Store:
    """A tuning is written before any state that names it, and removed only after the last."""

    def __init__(self, folder: Path) -> None:
        self._state = folder / "state.json"
        self._tunings = folder / "tunings"

    def load(self, expected: bool) -> SavedState:
        """InputError if the file is `expected` and missing, or unusable, when it is set aside."""
        if not self._state.exists():
            if expected:
                raise InputError(f"{self._state} is missing.")
            return SavedState()
        try:
            data = read_bounded(self._state, SIZE_LIMIT, "state")
            return decode_document(
                data, SavedState, kind="state", version=1, source=str(self._state)
            )
        except InputError:
            # Copied, since the fault must come back if the power fails before the next save.
            with suppress(OSError):
                write_atomically(self._state.with_suffix(".damaged"), self._state.read_bytes())
            raise

    def tunings(self, state: SavedState) -> dict[str, Tuning]:
        """Those that `state` can run, where their files are whole."""
        found = {}
        for name in filter(None, (state.tuning, state.fallback)):
            with suppress(InputError):
                tuning = Tuning.load(self._tunings / f"{name}.json")
                found[tuning.id] = tuning
        return found

    def save(self, state: SavedState) -> None:
        self._state.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(self._state, encode_document(state))

    def save_tuning(self, tuning: Tuning, state: SavedState | None) -> None:
        """Store `tuning`, and clear out those that `state`, the one on disk, does not mention."""
        self._tunings.mkdir(parents=True, exist_ok=True)
        if state is not None:
            wanted = {state.tuning, state.fallback, *(period.tuning for period in state.history)}
            for file in self._tunings.glob("*.json"):
                if file.stem not in wanted:
                    file.unlink()
        tuning.save(self._tunings / f"{tuning.id}.json")

    def sweep(self) -> None:
        """Remove what writes that were cut short left behind."""
        for folder in (self._state.parent, self._tunings):
            for scratch in folder.glob(".*.tmp"):
                with suppress(OSError):
                    scratch.unlink()
