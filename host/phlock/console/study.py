"""One retuning: a model, the points that extend its curve, and the tunings designed for it."""

import logging
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from phlock.client.retune import Proposal, learn, propose
from phlock.design import ControllerKind
from phlock.extend import extend_curve
from phlock.logs import Log
from phlock.model import Model
from phlock.types import Progress
from phlock_edge.config import Config
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.tuning import Tuning

T = TypeVar("T")
Points = tuple[tuple[float, float], ...]

_COARSE_TO_FINE = (5, 0, 10, 3, 7, 2, 8, 4, 6, 1, 9)  # the slider's notches
NOTCHES = max(_COARSE_TO_FINE)
_KEPT = 4 * (NOTCHES + 1)  # proposals
_PATIENCE = 0.25  # seconds for which a page waits for a design, before it must ask again


class Brief(NamedTuple):
    """All that a proposal depends on."""

    notch: int
    controller: ControllerKind
    force: bool
    points: Points
    running: Tuning | None


class _ClosedError(PhlockError):
    """Ends an identification that nobody will look at."""


class Study:
    """A thread identifies, then designs: the speed last asked for, and after it the others."""

    def __init__(
        self, name: str, config: Config, source: str, load: Callable[[Progress], Log]
    ) -> None:
        self.name, self.config, self.source = name, config, source
        self.steps: list[str] = []
        self.failure: PhlockError | None = None
        self.fitted: tuple[Log, Model] | None = None
        self.points: Points = ()
        self._proposals: OrderedDict[Brief, Proposal | PhlockError] = OrderedDict()
        self._wanted: list[Brief] = []
        self._closed = False
        self._changed = threading.Condition()
        threading.Thread(target=self._work, args=(load,), daemon=True).start()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def model(self, points: Points) -> Model:
        if self.fitted is None:
            raise InputError("There is no model yet. Wait for the identification to end.")
        return extend_curve(self.fitted[1], points) if points else self.fitted[1]

    def set_points(self, points: Points) -> None:
        """Refused, with nothing changed, unless the curve through them is monotone."""
        self.model(points)
        self.points = tuple(sorted(points))

    def nearest(self, brief: Brief) -> tuple[int, Proposal | PhlockError] | None:
        """The result for `brief`, or while that is designed, for the nearest notch that has one."""
        wanted = [brief._replace(notch=notch) for notch in (brief.notch, *_COARSE_TO_FINE)]
        with self._changed:
            self._wanted = list(wanted)
            self._changed.notify_all()
            self._changed.wait_for(lambda: brief in self._proposals, _PATIENCE)
            if not (ready := [each for each in wanted if each in self._proposals]):
                return None
            closest = min(ready, key=lambda each: abs(each.notch - brief.notch))
            self._proposals.move_to_end(closest)
            return closest.notch, self._proposals[closest]

    def tuning(self, tuning_id: str) -> Tuning:
        """Exactly the one that a page showed, wherever any slider stands by now."""
        with self._changed:
            for proposal in self._proposals.values():
                if isinstance(proposal, Proposal) and proposal.tuning.id == tuning_id:
                    return proposal.tuning
        raise InputError("That proposal is no longer held. Move the slider to design it again.")

    def _work(self, load: Callable[[Progress], Log]) -> None:
        fitted = _attempt(lambda: (log := load(self._note), learn(log, self.config, self._note)))
        if isinstance(fitted, PhlockError):
            self.failure = fitted
            return
        self.fitted = fitted
        for brief in iter(self._next_brief, None):
            self._design(brief)

    def _note(self, step: str) -> None:
        if self._closed:
            raise _ClosedError
        self.steps.append(step)

    def _next_brief(self) -> Brief | None:
        with self._changed:
            while not self._closed:
                while self._wanted:
                    if (brief := self._wanted.pop(0)) not in self._proposals:
                        return brief
                self._changed.wait()
        return None

    def _design(self, brief: Brief) -> None:
        proposal = _attempt(
            lambda: propose(
                self.model(brief.points),
                self.config,
                brief.running,
                controller=brief.controller,
                speed=brief.notch / NOTCHES,
                force=brief.force,
            )
        )
        with self._changed:
            self._proposals[brief] = proposal
            if len(self._proposals) > _KEPT:
                self._proposals.popitem(last=False)
            self._changed.notify_all()


def _attempt(work: Callable[[], T]) -> T | PhlockError:
    """A page is waiting for the result, so even a bug must give one."""
    try:
        return work()
    except PhlockError as error:
        return error
    except Exception:
        logging.getLogger(__name__).exception("A retuning failed")
        return PhlockError("That failed unexpectedly. The console's terminal shows why.")
