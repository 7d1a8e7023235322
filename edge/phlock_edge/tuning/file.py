"""The tuning document, its identity and its checks."""

import hashlib
import json
from typing import Literal, Self

import msgspec

from phlock_core import Kernel
from phlock_edge.documents import decode_document, encode_document
from phlock_edge.files import StrPath, read_bounded, write_atomically
from phlock_edge.schema import Finite, Interval, NonNegative, Positive, Record
from phlock_edge.tuning.batch import BatchLaw
from phlock_edge.tuning.curve import Curve
from phlock_edge.tuning.mpc import MpcLaw
from phlock_edge.tuning.pid import PidLaw

AnyLaw = PidLaw | MpcLaw | BatchLaw

SIZE_LIMIT = 128 * 1024
MAX_SLOPE_RATIO = 1e4  # steepest over flattest; bounds the gain that an inverse curve can add


class Assessment(Record, frozen=True, kw_only=True):
    """What the design expects of the loop. For people: the controller does not read it."""

    method: str
    gain_margin: Finite | None = None
    phase_margin: Finite | None = None  # degrees
    delay_margin: Finite | None = None  # seconds
    peak_sensitivity: Finite | None = None
    pump_travel: NonNegative | None = None  # mean move a sample, as a share of the range
    curve_error: NonNegative = 0.0  # largest change from the model's curves, as a share of span
    robust: bool | None = None  # None where the model has no error bound
    verdict: str = ""


class Tuning(Record, frozen=True, kw_only=True):
    """A controller for one tank. The curves are the tank's own; the controller inverts them."""

    format: Literal["phlock-tuning"] = "phlock-tuning"
    version: Literal[1] = 1
    sample_time: Positive
    output_range: Interval
    measurement_range: Interval  # where the model was seen to hold
    response_time: Positive  # seconds that the closed loop should need to settle
    noise: NonNegative = 0.0  # standard deviation of the reading
    input_curve: Curve | None = None
    output_curve: Curve | None = None
    law: AnyLaw
    assessment: Assessment | None = None

    def __post_init__(self) -> None:
        for name in ("output_range", "measurement_range"):
            low, high = getattr(self, name)
            if not low < high:
                raise ValueError(f"{name} must go from low to high")
        for name in ("input_curve", "output_curve"):
            if (curve := getattr(self, name)) is not None:
                flattest, steepest = curve.spline().slope_range
                if not flattest > 0:
                    raise ValueError(f"{name} must rise strictly, or it cannot be inverted")
                if not steepest <= MAX_SLOPE_RATIO * flattest:
                    raise ValueError(f"{name}'s slope varies more than {MAX_SLOPE_RATIO:g}-fold")
        self.kernel()

    @property
    def id(self) -> str:
        """A hash of the content, the same however the file is laid out."""
        canonical = msgspec.json.decode(msgspec.json.encode(self), type=Tuning)  # 1 becomes 1.0
        text = json.dumps(_without_defaults(canonical), sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    @property
    def direction(self) -> int:
        return self.law.direction

    def kernel(self) -> Kernel:
        """A fresh C controller."""
        return self.law.kernel(
            self.sample_time,
            self.output_range,
            self.input_curve.spline() if self.input_curve else None,
            self.output_curve.spline() if self.output_curve else None,
        )

    @classmethod
    def decode(cls, data: bytes, source: str = "The tuning") -> Self:
        return decode_document(data, cls, kind="tuning", version=1, source=source)

    @classmethod
    def load(cls, path: StrPath) -> Self:
        return cls.decode(read_bounded(path, SIZE_LIMIT, "tuning"), str(path))

    def save(self, path: StrPath) -> None:
        write_atomically(path, encode_document(self))


def _without_defaults(value: object) -> object:
    """So that a field added in a later release, with a default, leaves every id as it was."""
    if not isinstance(value, msgspec.Struct):
        return value
    content = {
        field.name: _without_defaults(getattr(value, field.name))
        for field in msgspec.structs.fields(value)
        if getattr(value, field.name) != field.default
    }
    tag = value.__struct_config__.tag
    return content | {"kind": tag} if tag else content
