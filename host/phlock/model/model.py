"""The one model that every method returns."""

import math
from collections.abc import Iterator
from typing import Literal, Self, TypedDict

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from phlock.model.dynamics import Dynamics, LinearDynamics, MixingDynamics, Transfer
from phlock.model.evidence import Evidence
from phlock.model.filters import lfilter
from phlock.model.plant import ModelPlant
from phlock.model.start import likeliest_start
from phlock.types import Array
from phlock_edge.documents import decode_document, encode_document
from phlock_edge.errors import InputError
from phlock_edge.files import StrPath, read_bounded, write_atomically
from phlock_edge.schema import Interval, NonNegative, Positive, Record
from phlock_edge.tuning import Curve

SIZE_LIMIT = 4 * 1024 * 1024
_LONGEST_WARMUP = 20_000  # later readings say next to nothing about the start


class Summary(TypedDict):
    structure: str
    direction: Literal["raises", "lowers"]
    dead_time: float
    time_constants: list[float]
    sensor_lag: float


class Channel(Record, frozen=True):
    name: str
    seen: Interval  # the range that the data covered
    curve: Curve | None = None  # in the direction of the signal's flow; None is the identity

    def __post_init__(self) -> None:
        if self.seen[0] > self.seen[1]:
            raise ValueError("seen must have its lower end first")

    @property
    def middle(self) -> float:
        return sum(self.seen) / 2

    def value(self, signal: Array) -> Array:
        if self.curve is None:
            return signal
        return self.curve.spline().value(np.ascontiguousarray(signal))

    def slope(self, signal: Array) -> Array:
        if self.curve is None:
            return np.ones_like(signal)
        return self.curve.spline().slope(np.ascontiguousarray(signal))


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
    balance_spread: NonNegative = 0.0  # how far the dynamics' offset moved within and between runs
    evidence: Evidence = Evidence()

    def __post_init__(self) -> None:
        dynamics = self.dynamics
        paths = dynamics.streams if isinstance(dynamics, MixingDynamics) else dynamics.transfers
        if not self.inputs or len(paths) != len(self.inputs):
            raise ValueError("the dynamics must have one path for each input, and at least one")

    @classmethod
    def load(cls, path: StrPath) -> Self:
        data = read_bounded(path, SIZE_LIMIT, "model")
        return decode_document(data, cls, kind="model", version=1, source=str(path))

    def save(self, path: StrPath) -> None:
        data = encode_document(self)
        decode_document(data, type(self), kind="model", version=1, source="The result")
        write_atomically(path, data)

    @property
    def input_names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.inputs)

    @property
    def output_name(self) -> str:
        return self.output.name

    @property
    def structure(self) -> str:
        if isinstance(self.dynamics, MixingDynamics):
            return "mixing"
        blocks = {
            "hammerstein": any(channel.curve for channel in self.inputs),
            "wiener": self.output.curve is not None,
        }
        return "-".join(name for name, present in blocks.items() if present) or "linear"

    @property
    def integrating(self) -> bool:
        return isinstance(self.dynamics, LinearDynamics) and self.dynamics.transfers[0].integrating

    @property
    def unstable(self) -> bool:
        """Whether anything but a batch tank's one integrator fails to decay."""
        paths = self.dynamics.transfers if isinstance(self.dynamics, LinearDynamics) else ()
        return any(math.inf in path.time_constants for path in paths)

    @property
    def paths(self) -> tuple[Transfer, ...]:
        """Each input's dynamics, linearised in the middle of the range that was seen."""
        return self.linear_at(self.output.middle).transfers

    @property
    def sensor_pole(self) -> float:
        """The share of a reading that the lag keeps for the next."""
        return math.exp(-self.sample_time / self.sensor_lag) if self.sensor_lag else 0.0

    def curved(self, inputs: Array) -> Array:
        """`inputs`, of shape (samples, inputs), as they reach the dynamics."""
        pairs = zip(self.inputs, inputs.T, strict=True)
        return np.column_stack([channel.value(signal) for channel, signal in pairs])

    def state_for(self, measurement: float) -> float:
        """The dynamics' output at which the model reads `measurement`."""
        if self.output.curve is None:
            return measurement
        spline = self.output.curve.spline()
        if spline.slope_range[0] > 0:
            return spline.inverse(float(measurement))
        states = np.linspace(self.output.curve.x[0], self.output.curve.x[-1], 1000)
        return float(np.interp(measurement, np.maximum.accumulate(spline.value(states)), states))

    def linear_at(self, measurement: float) -> LinearDynamics:
        """Linear dynamics that hold around `measurement`, with every delay at least 1."""
        return self.dynamics.around(self.state_for(measurement), self._curved_ranges())

    def linearised(self, measurement: float) -> Self:
        """The same curves and lag around `linear_at(measurement)`."""
        return msgspec.structs.replace(self, dynamics=self.linear_at(measurement))

    def plant(self, output: float, measurement: float | None = None) -> ModelPlant:
        """A simulated tank, settled at `output` and, if it is given, reading `measurement`."""
        return ModelPlant(self, output, measurement)

    def summary(self) -> Summary:
        """The first input's path in an engineer's terms, at mid-range. Times are in seconds."""
        path = self.paths[0]
        own = self.dynamics.transfers[0] if isinstance(self.dynamics, LinearDynamics) else path
        return {
            "structure": self.structure,
            "direction": "raises" if path.gain > 0 else "lowers",
            "dead_time": own.dead_time * self.sample_time,
            "time_constants": [samples * self.sample_time for samples in path.time_constants],
            "sensor_lag": self.sensor_lag,
        }

    def simulate(self, inputs: ArrayLike, measured: ArrayLike = ()) -> Array:
        """A free run through `inputs`, of shape (samples,) or (samples, inputs).

        `measured` holds the first outputs, which set the initial state and nothing else. Without
        them the run starts at rest at the first inputs.
        """
        return self.trace(inputs, measured)[1]

    def trace(self, inputs: ArrayLike, measured: ArrayLike = ()) -> tuple[Array, Array]:
        """As `simulate`, giving the dynamics' output and then the readings."""
        curved = self.curved(self._checked(inputs))
        early = np.asarray(measured, dtype=float).ravel()[: min(len(curved), _LONGEST_WARMUP)]
        if not np.isfinite(early).all():
            raise InputError("The measured outputs must be finite. Give only the valid ones.")
        if self.unstable:
            raise InputError("The model is unstable, so it has no free run. Identify it again.")
        state = self.dynamics.response(curved)
        if len(early) == 0:
            levels = self.output.value(state)
            return state, self._sensed(levels, levels[0])
        *weights, sensor = self._start(curved[: len(early)], state[: len(early)], early)
        for weight, transient in zip(weights, self._transients(curved), strict=True):
            state += weight * transient
        return state, self._sensed(self.output.value(state), early[0] + sensor * self._error())

    def _checked(self, inputs: ArrayLike) -> Array:
        given = np.asarray(inputs, dtype=float)
        table = given[:, None] if given.ndim == 1 else given
        if table.ndim != 2 or table.shape[1] != len(self.inputs) or len(table) == 0:
            raise InputError(
                f"The inputs have the shape {given.shape}. Give one row for each sample, with a "
                f"column for each of: {', '.join(self.input_names)}."
            )
        if not np.isfinite(table).all():
            raise InputError("The inputs must be finite. Fill or cut out the missing values.")
        return table

    def _curved_ranges(self) -> Array:
        return self.curved(np.array([channel.seen for channel in self.inputs]).T).T

    def _error(self) -> float:
        """How far a reading may lie from the model when the state is right."""
        low, high = self.output.seen
        known = self.evidence.holdout_rmse if self.evidence.rmse is None else self.evidence.rmse
        return (0.01 * (high - low) if known is None else max(known, 1e-4 * (high - low))) or 1.0

    def _sensed(self, levels: Array, first: float) -> Array:
        """`levels` behind the sensor's lag, which starts by reading `first`."""
        kept = self.sensor_pole
        if not kept:
            return levels
        drive = (1 - kept) * levels
        drive[..., 0] = first
        return lfilter([1.0], [1.0, -kept], drive)

    def _transients(self, curved: Array) -> Iterator[Array]:
        low, high = (self.state_for(end) for end in self.output.seen)
        spreads = np.ptp(self._curved_ranges(), axis=1) / 3
        yield from self.dynamics.transients(curved, spreads, level=10 * abs(high - low))
        yield np.full(len(curved), self.balance_spread)

    def _start(self, curved: Array, forced: Array, measured: Array) -> Array:
        """The weight of each transient, then of the error in the sensor's first reading."""
        transients, error = np.array(list(self._transients(curved))), self._error()
        sensor_start = self._sensed(np.zeros(len(forced)), error)

        def read(weights: Array) -> tuple[Array, Array]:
            state = forced + weights[:-1] @ transients
            slopes = self._sensed(transients * self.output.slope(state), 0.0)
            readings = self._sensed(self.output.value(state), measured[0] + weights[-1] * error)
            return readings, np.vstack([slopes, sensor_start])

        # A steep curve has many local minima, so begin where the state matches the first reading.
        gap, reach = self.state_for(float(np.median(measured[:3]))) - forced[0], transients[:, 0]
        guess = gap * reach / (reach @ reach or 1.0)
        return likeliest_start(read, np.append(guess, 0.0), measured, error)
