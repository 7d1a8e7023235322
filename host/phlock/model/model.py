"""The one model that every method returns."""

from typing import Literal, Self

from phlock.model.dynamics import Dynamics
from phlock.model.evidence import Evidence
from phlock_edge.documents import decode_document, encode_document
from phlock_edge.files import StrPath, read_bounded, write_atomically
from phlock_edge.schema import Interval, NonNegative, Positive, Record
from phlock_edge.tuning import Curve

SIZE_LIMIT = 4 * 1024 * 1024


class Channel(Record, frozen=True):
    name: str
    seen: Interval  # the range that the data covered
    curve: Curve | None = None  # in the direction of the signal's flow; None is the identity


class Model(Record, frozen=True, kw_only=True):
    """inputs -> their curves -> dynamics with dead time -> output curve -> sensor lag.

    The first input is the one that a controller moves. Curves rise; the dynamics hold the sign.
    The lag is y[k] = y[k-1] + (1 - exp(-sample_time / sensor_lag)) (curve[k] - y[k-1]).
    """

    format: Literal["phlock-model"] = "phlock-model"
    version: Literal[1] = 1
    sample_time: Positive
    inputs: tuple[Channel, ...]
    dynamics: Dynamics
    output: Channel
    sensor_lag: NonNegative = 0.0  # seconds
    evidence: Evidence = Evidence()

    @classmethod
    def load(cls, path: StrPath) -> Self:
        data = read_bounded(path, SIZE_LIMIT, "model")
        return decode_document(data, cls, kind="model", version=1, source=str(path))

    def save(self, path: StrPath) -> None:
        write_atomically(path, encode_document(self))
