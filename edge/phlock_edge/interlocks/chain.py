"""All of a tank's interlocks, in the order in which they have their say."""

from collections.abc import Mapping
from typing import NamedTuple

from phlock_edge.config import Config
from phlock_edge.interlocks.dose_cap import DoseCap, Ledger
from phlock_edge.interlocks.inhibit import Inhibit
from phlock_edge.interlocks.interface import Interlock, Objection, Severity, Situation
from phlock_edge.interlocks.no_effect import NoEffect
from phlock_edge.interlocks.pump import Pump
from phlock_edge.interlocks.sensor import Sensor
from phlock_edge.interlocks.trip import Trip

SIDES = {"positive": 1, "negative": -1}


class Verdict(NamedTuple):
    output: float
    objections: list[Objection]
    blocking: Objection | None  # the one that decided the output, if any did


class Chain:
    def __init__(self, config: Config, doses: Mapping[str, Ledger]) -> None:
        self._safe = config.output.safe
        sensor = Sensor(config)
        self.screen = sensor.screen
        self._caps = {
            side: DoseCap(config, sign, cap, doses.get(side))
            for side, sign in SIDES.items()
            if (cap := DoseCap.limit(config, sign)) is not None
        }
        reagents = [
            sign for sign in SIDES.values() if any(sign * end > 0 for end in config.output.range)
        ]
        self._interlocks: tuple[Interlock, ...] = (
            Inhibit(config),
            sensor,
            Pump(config),
            Trip(config),
            *(NoEffect(config, sign) for sign in reagents),
            *self._caps.values(),  # last, so that they judge what would really be dosed
        )

    def decide(self, situation: Situation) -> Verdict:
        objections = []
        blocking = None
        for interlock in self._interlocks:
            objection = interlock.check(situation)
            if objection is None:
                continue
            objections.append(objection)
            low, high = objection.allowed
            demand = situation.demand
            if demand != self._safe:
                situation.demand = min(max(demand, low), high)
            binds = low == high or objection.severity is Severity.BRIEF
            if situation.demand != demand or (binds and _outranks(objection, blocking)):
                blocking = objection
        return Verdict(situation.demand, objections, blocking)

    @property
    def needs_saving(self) -> bool:
        return any(cap.needs_saving for cap in self._caps.values())

    def save(self) -> dict[str, Ledger]:
        return {side: cap.save() for side, cap in self._caps.items()}


def _outranks(objection: Objection, other: Objection | None) -> bool:
    return other is None or objection.severity > other.severity
