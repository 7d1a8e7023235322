"""How far a model can be trusted."""

from typing import Literal

from phlock_edge.schema import NonNegative, Record


class ErrorBound(Record, frozen=True):
    """Three standard deviations of the first input's frequency response, over its magnitude."""

    frequencies: tuple[NonNegative, ...]  # rad/s
    relative: tuple[NonNegative, ...]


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
    ranking: tuple[Candidate, ...] = ()
    bound: ErrorBound | None = None
    grade: Literal["A", "B", "C", "D"] | None = None
    advice: tuple[str, ...] = ()
