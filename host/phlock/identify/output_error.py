"""The default method: fit structures on output error, and keep the one that predicts best."""

import msgspec
import numpy as np

from phlock.identify.chain import Chain
from phlock.identify.conversion import to_chain, to_model
from phlock.identify.data import Data
from phlock.identify.diagnosis import biased_by_feedback, without_wild_readings
from phlock.identify.fitting import SQUARES, Fit, Loss, fit, regressed, smoothed
from phlock.identify.ranking import Ranked, finalists, rank
from phlock.identify.search import Search
from phlock.logs import Log
from phlock.model import Candidate, Evidence, Model
from phlock.types import Progress, silent
from phlock_edge.errors import InputError

_FAMILIES = {
    "linear": Search.linear,
    "hammerstein": Search.hammerstein,
    "wiener": Search.wiener,
    "mixing": Search.mixing,
    "hammerstein-wiener": Search.hammerstein_wiener,
}
STRUCTURES = ("auto", "tank", *_FAMILIES)


def output_error(
    log: Log, structure: str = "auto", *, integrating: bool = False, progress: Progress = silent
) -> Model:
    """The best model of a structure, or of all, with the ranking in its evidence."""
    data = Data.of(log)
    final, ranking = _choose(data, structure, integrating, progress)
    for _ in range(2):
        mended = without_wild_readings(final, data)
        if mended is None:
            break
        progress(f"Starting again without {int(np.sum(mended.weight == 0)):,} wild readings")
        data = mended
        final, ranking = _choose(data, structure, integrating, progress)
    span = float(np.ptp(data.output_range))
    lines = tuple(Candidate(r.fit.chain.name, r.fit.chain.size, span * r.error) for r in ranking)
    evidence = Evidence(method="output-error", holdout_rmse=lines[0].rmse, ranking=lines)
    return msgspec.structs.replace(to_model(final.chain, data, log), evidence=evidence)


def refine(model: Model, log: Log) -> Model:
    """The model's structure refitted on output error, from where it stands, with rising curves."""
    if len(model.inputs) != len(log.input_names) or model.sample_time != log.sample_time:
        raise InputError(
            "The model and the log differ in their inputs or sample time. "
            "Read the log with `like=model`."
        )
    data = Data.of(log)
    final = _polish(to_chain(model, data, log), data, SQUARES)
    if mended := without_wild_readings(final, data):
        data = mended
        final = _polish(to_chain(model, data, log), data, SQUARES)
    if biased_by_feedback(final, data):
        final = _polish(final.chain, data, Loss(whiten=True))
    evidence = Evidence(method=model.evidence.method, ranking=model.evidence.ranking)
    return msgspec.structs.replace(to_model(final.chain, data, log), evidence=evidence)


def _choose(
    data: Data, structure: str, integrating: bool, progress: Progress
) -> tuple[Fit, list[Ranked]]:
    sample, step = data.condensed()
    search = Search(sample, integrating, progress)
    fits = [smoothed(f, sample) for f in finalists(_explore(search, structure, integrating))]
    best = min(fits, key=lambda candidate: candidate.error)
    fits = list(dict.fromkeys([*fits, *search.drifts(best)]))
    if biased_by_feedback(best, sample):
        progress("The input answers the disturbances: correcting for feedback")
        fits = [fit(candidate.chain, sample, loss=Loss(whiten=True)) for candidate in fits]
    candidates = f"{len(fits)} models" if len(fits) > 1 else "the model"
    progress(f"Checking {candidates} on data left out of the fit")
    ranking = rank(fits, sample)
    choice = ranking[0].fit
    chain = choice.chain
    if sample is not data:
        progress(f"Refining on all {data.samples:,} samples")
        chain = _spread(chain.each(lambda block: block.retimed(step)), data)
    return _polish(chain, data, choice.errors.loss), ranking


def _explore(search: Search, structure: str, integrating: bool) -> list[Fit]:
    if structure == "tank":
        search.tank()
        return [candidate for candidate in search.found if candidate.chain.curve]
    if structure == "auto":
        for name, family in _FAMILIES.items():
            if not (integrating and name == "mixing"):
                family(search)
        return search.found
    if integrating and structure == "mixing":
        raise InputError("A mixing model has a through-flow, so it cannot integrate. Use wiener.")
    _FAMILIES[structure](search)
    found = [candidate for candidate in search.found if candidate.chain.structure == structure]
    if not found:
        raise InputError(
            f"The input takes only two levels, which show nothing of the curve in a {structure} "
            "model. Log three levels or more, or choose another structure."
        )
    return found


def _spread(chain: Chain, data: Data) -> Chain:
    """From a part of the data to all of it, whose pieces have other initial states."""
    fresh = chain.each(lambda block: block.restarted(len(data.pieces)))
    return regressed(fresh, data, fresh.levels(data) + fresh.residual(data))


def _polish(chain: Chain, data: Data, loss: Loss) -> Fit:
    return fit(chain, data, steps=60 if data.samples < 50_000 else 12, tolerance=1e-4, loss=loss)
