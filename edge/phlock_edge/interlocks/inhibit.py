"""The external inhibit input: a flow switch, a level switch, a lid."""

from phlock_edge.config import Config
from phlock_edge.interlocks.interface import Objection, Situation


class Inhibit:
    def __init__(self, config: Config) -> None:
        safe = config.output.safe
        self._objection = Objection(
            "inhibit", "The inhibit input is active. Dosing resumes when it clears.", (safe, safe)
        )

    def check(self, situation: Situation) -> Objection | None:
        return self._objection if situation.reading.inhibit else None
