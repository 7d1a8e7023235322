"""How far a model can be trusted."""

from typing import Annotated, Literal

import msgspec

from phlock_edge.schema import Finite, Interval, NonNegative, Record

Grade = Literal["A", "B", "C", "D"]
Pole = Annotated[float, msgspec.Meta(ge=0, lt=1)]
Share = Annotated[float, msgspec.Meta(ge=0, le=1)]


def _require_alike(what: str, *columns: tuple[object, ...]) -> None:
    if len({len(column) for column in columns}) != 1 or not columns[0]:
        raise ValueError(f"{what} must be equally long, and not empty")


class ErrorBound(Record, frozen=True):
    """How far the first input's frequency response may be off, over its magnitude (3 sigma)."""

    frequencies: tuple[NonNegative, ...]  # rad/s
    relative: tuple[NonNegative, ...]
    band: Interval = (0.0, 0.0)  # the frequencies that matter for control, which were graded

    def __post_init__(self) -> None:
        _require_alike("frequencies and relative", self.frequencies, self.relative)


class NoiseModel(Record, frozen=True, kw_only=True):
    """The free run's error, with the deviation hypot(after_curve, before_curve * curve's slope).

    Divided by that it is H(q) e, where e is white with the deviation `innovation`, and
    1 / H = 1 - sum(weight (1 - pole) / (q - pole)).
    """

    before_curve: NonNegative
    after_curve: NonNegative
    poles: tuple[Pole, ...]
    weights: tuple[Finite, ...]
    innovation: NonNegative

    def __post_init__(self) -> None:
        _require_alike("poles and weights", self.poles, self.weights)


class Margins(Record, frozen=True):
    """How far each parameter may lie below and above its nominal value."""

    below: tuple[NonNegative, ...]
    above: tuple[NonNegative, ...]


class Intervals(Record, frozen=True, kw_only=True):
    """A Laguerre model's parameters, and the intervals round them that explain its samples.

    The parameters are `gains`, of each input's Laguerre terms in turn, then `levels`, the
    inverse curve's values at `knots`. Each of the margins has an entry for all of them.
    """

    pole: Pole
    centres: tuple[Finite, ...]  # subtracted from the inputs
    gains: tuple[Finite, ...]
    knots: tuple[Finite, ...]
    levels: tuple[Finite, ...]
    linear: Margins
    nonlinear: Margins
    both: Margins
    outliers: Share = 0.0  # the share of samples that were excused
    holdout_coverage: Share | None = None  # of `both`, when made without the samples tested

    def __post_init__(self) -> None:
        _require_alike("knots and levels", self.knots, self.levels)
        sides = [s for m in (self.linear, self.nonlinear, self.both) for s in (m.below, m.above)]
        _require_alike("parameters and margins", self.gains + self.levels, *sides)
        if not self.centres or not self.gains or len(self.gains) % len(self.centres):
            raise ValueError("each input must have the same number of gains")


class Candidate(Record, frozen=True):
    """A line of the ranking."""

    name: str
    parameters: int
    rmse: NonNegative  # free run, on data left out of the fit


class Evidence(Record, frozen=True, kw_only=True):
    method: str = ""
    samples: int = 0
    rmse: NonNegative | None = None  # free run, on the data of the fit
    holdout_rmse: NonNegative | None = None
    noise: NonNegative = 0.0  # standard deviation of the reading's white noise
    noise_model: NoiseModel | None = None
    ranking: tuple[Candidate, ...] = ()
    bound: ErrorBound | None = None
    intervals: Intervals | None = None
    grade: Grade | None = None
    advice: tuple[str, ...] = ()
