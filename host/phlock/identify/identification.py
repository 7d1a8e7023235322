"""The entry points: every method behind one call, and every result assessed."""

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from phlock.assess import assess
from phlock.identify.output_error import STRUCTURES, output_error, refine
from phlock.logs import Log, Run, require_identifiable
from phlock.model import Model
from phlock.types import Progress, silent
from phlock_edge.errors import InputError

_PUBLISHED = {
    "asym": ("wiener", "hammerstein"),
    "laguerre": ("wiener",),
    "wavenet": ("hammerstein",),
    "polynomial": ("hammerstein",),
    "fuzzy": ("hammerstein",),
    "relay": ("linear", "wiener", "hammerstein"),
}
METHODS = ("auto", *_PUBLISHED)
_WIDEST_RATIO = 1e9


def identify(
    log: Log,
    structure: str = "auto",
    method: str = "auto",
    *,
    integrating: bool = False,
    outliers: float = 0.0,
    start: Model | None = None,
    progress: Progress = silent,
) -> Model:
    """The best model that `log` supports, with its evidence.

    `structure` is one of `STRUCTURES` and `method` one of `METHODS`. `integrating` is for a batch
    tank. `outliers` is the share of samples that the Laguerre method's intervals need not explain.
    With `start`, that model's structure is refitted and nothing is searched.
    """
    check_choices(structure, method, integrating, outliers)
    require_identifiable(log)
    _require_sane_units(log)
    if start is not None:
        model = refine(start, log)
    elif method == "auto":
        model = output_error(log, structure, integrating=integrating, progress=progress)
    else:
        model = _published(log, structure, method, outliers, progress)
    return _with_batch_advice(assess(model, log), log)


def identify_arrays(
    inputs: ArrayLike,
    output: ArrayLike,
    sample_time: float,
    structure: str = "auto",
    method: str = "auto",
    *,
    integrating: bool = False,
    progress: Progress = silent,
) -> Model:
    """As `identify`, from one evenly sampled run.

    `inputs` has the shape (samples,) or (samples, inputs). `inputs[k]` is held from the moment of
    `output[k]` to the next sample.
    """
    given, measured = np.asarray(inputs, dtype=float), np.asarray(output, dtype=float)
    table = given[:, None] if given.ndim == 1 else given
    if table.ndim != 2 or table.shape[1] == 0 or measured.shape != table.shape[:1]:
        raise InputError(
            f"The inputs have the shape {given.shape} and the output {measured.shape}. "
            "Give (samples,) or (samples, inputs) for the one, and (samples,) for the other."
        )
    if not (np.isfinite(table).all() and np.isfinite(measured).all()):
        raise InputError("The arrays hold NaN or infinity. Fill the gaps, or make a Log of runs.")
    if not 0 < sample_time < np.inf:
        raise InputError(f"The sample time is {sample_time}. Give it in seconds, above zero.")
    names = ("pump", *(f"input {number}" for number in range(2, table.shape[1] + 1)))
    log = Log((Run(table, measured),), float(sample_time), names)
    return identify(log, structure, method, integrating=integrating, progress=progress)


def check_choices(structure: str, method: str, integrating: bool, outliers: float) -> None:
    """Raise `InputError` for options that do not exist or do not go together."""
    for kind, given, known in (("structure", structure, STRUCTURES), ("method", method, METHODS)):
        if given not in known:
            raise InputError(f"There is no {kind} {given!r}. Choose from: {', '.join(known)}.")
    if outliers and method != "laguerre":
        raise InputError("Only the laguerre method takes a share of outliers. Leave it out.")
    if method == "auto":
        return
    if method == "relay" and structure != "auto":
        raise InputError("The relay test finds the structure itself. Leave the structure out.")
    if structure not in ("auto", *_PUBLISHED[method]):
        offered = " or ".join(_PUBLISHED[method])
        raise InputError(f"The {method} method fits no {structure} model. Choose {offered}.")
    if integrating:
        raise InputError(f"The {method} method cannot fit a batch tank. Leave the method out.")


def _require_sane_units(log: Log) -> None:
    """A model file holds numbers up to 1e12, and gains are ratios of these."""
    table = np.concatenate([np.column_stack([run.inputs, run.output]) for run in log.runs])
    spans = np.ptp(table, axis=0)
    if np.abs(table).max() > _WIDEST_RATIO or spans.max() > _WIDEST_RATIO * spans.min():
        raise InputError(
            f"A column holds values beyond {_WIDEST_RATIO:g}, or moves that many times as far as "
            "another. Check the columns, or convert them to handier units."
        )


def _with_batch_advice(model: Model, log: Log) -> Model:
    longest = max(len(run.output) for run in log.runs) * log.sample_time
    if model.integrating or max(model.summary()["time_constants"], default=0.0) < 2 * longest:
        return model
    hint = "The log is too short to show it settle. If this is a batch tank, add --integrating."
    return replace(model, evidence=replace(model.evidence, advice=(*model.evidence.advice, hint)))


def _refined_if_rough(model: Model, log: Log, progress: Progress) -> Model:
    grade = assess(model, log).evidence.grade or "D"
    if grade == "A":
        return model
    progress(f"That model has grade {grade}: refining it on the whole log")
    refined = refine(model, log)
    return model if grade < (assess(refined, log).evidence.grade or "D") else refined


def _published(log: Log, structure: str, method: str, outliers: float, progress: Progress) -> Model:
    from phlock.identify import methods  # brings in SciPy, which the default method does without

    progress(f"Fitting by the {method} method")
    match method:
        case "asym" if structure == "hammerstein":
            return refine(methods.asym(log, structure="hammerstein", progress=progress), log)
        case "asym":
            return refine(methods.asym(log, structure="wiener", progress=progress), log)
        case "laguerre":
            return methods.laguerre(log, outliers=outliers)
        case "relay":
            return _refined_if_rough(methods.relay(log, progress=progress), log, progress)
    plain = {"wavenet": methods.wavenet, "polynomial": methods.polynomial, "fuzzy": methods.fuzzy}
    return plain[method](log)
