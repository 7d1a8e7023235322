"""Events, and the alarms that stand."""

from collections.abc import Iterable

from phlock_edge.records import Alarm, Event


class Diary:
    def __init__(self, sequence: int, faults: Iterable[Alarm]) -> None:
        self.sequence = sequence  # of the sample being made, or else the next
        self.time = 0.0
        self.faults = {fault.code: fault for fault in faults}  # latched
        self.changed = True  # something that must outlive a restart has changed
        self._alarms: dict[str, Alarm] = {}
        self._events: list[Event] = []

    def note(self, kind: str, message: str) -> None:
        """Record a change of state."""
        self._events.append(Event(self.sequence, self.time, kind, message))
        self.changed = True

    def latch(self, code: str, message: str) -> None:
        if code not in self.faults:
            self.faults[code] = Alarm(code, message, latched=True)
            self.note("fault", f"{code}: {message}")

    def stand(self, alarms: dict[str, Alarm]) -> None:
        """Replace the alarms that are not latched, recording those that came and went."""
        if alarms.keys() != self._alarms.keys():
            news = [("cleared", code) for code in self._alarms if code not in alarms] + [
                ("alarm", f"{code}: {alarm.message}")
                for code, alarm in alarms.items()
                if code not in self._alarms
            ]
            self._events += (Event(self.sequence, self.time, *each) for each in news)
        self._alarms = alarms

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        standing = (alarm for code, alarm in self._alarms.items() if code not in self.faults)
        return (*self.faults.values(), *standing)

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events
