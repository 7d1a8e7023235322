"""Models, tunings and trials in words, the same for a page and for a terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from phlock.columns import table
from phlock.model import Model
from phlock_edge.tuning import Tuning

if TYPE_CHECKING:  # it brings in SciPy, which describing a model does without
    from phlock.design import Trial

Facts = dict[str, str]
Table = list[list[str]]  # the first row is the heading

# The settings that mean something to an engineer, for whichever law has them, and their units.
_LAW_SETTINGS = {
    "form": "",
    "gain": "",
    "integral_time": " s",
    "derivative_time": " s",
    "filter_time": " s",
    "setpoint_weight": "",
    "feedforward_gain": "",
    "caution": "",
    "dead_band": "",
    "flow_gain": "",
    "horizon": " samples",
    "moves": "",
    "rate_limit": " a second",
}


def model_facts(model: Model) -> Facts:
    evidence, summary = model.evidence, model.summary()
    lags = [f"{seconds:.3g} s" for seconds in summary["time_constants"][:4]]
    facts = {
        "Structure": model.structure + (", integrating" if model.integrating else ""),
        "Direction": f"more {model.input_names[0]} {summary['direction']} {model.output_name}",
        "Dead time": _amount(summary["dead_time"], " s"),
        "Time constants": ", ".join(lags),
        "Sensor lag": _amount(model.sensor_lag or None, " s"),
        "Range seen": "{:.3g} to {:.3g}".format(*model.output.seen),
        "Noise": _amount(evidence.noise or None),
        "Free-run RMSE": _amount(evidence.rmse),
        "RMSE on data left out": _amount(evidence.holdout_rmse),
        "Grade": evidence.grade or "",
    }
    return _given(facts)


def tuning_facts(tuning: Tuning) -> Facts:
    curves = {"pump": tuning.input_curve, "measurement": tuning.output_curve}
    facts = {
        "Id": tuning.id,
        "Controller": str(tuning.law.__struct_config__.tag).upper(),
        "Inverse curve on": " and ".join(name for name, curve in curves.items() if curve),
    }
    for name, unit in _LAW_SETTINGS.items():
        if value := getattr(tuning.law, name, None):
            text = value if isinstance(value, str) else _amount(value, unit)
            facts[name.replace("_", " ").capitalize()] = text
    if assessment := tuning.assessment:
        facts |= {
            "Designed by": assessment.method,
            "Gain margin": _amount(assessment.gain_margin),
            "Phase margin": _amount(assessment.phase_margin, " degrees"),
            "Delay margin": _amount(assessment.delay_margin, " s"),
            "Peak sensitivity": _amount(assessment.peak_sensitivity),
            "Pump travel": _percent(assessment.pump_travel or None, " of its range a sample"),
            "Curves changed by": _percent(assessment.curve_error or None, " of their span"),
        }
    return _given(facts)


def tuning_text(tuning: Tuning) -> str:
    """The facts, then the verdict on its robustness."""
    verdict = [tuning.assessment.verdict] if tuning.assessment else []
    return "\n".join([as_text(tuning_facts(tuning)), *verdict])


def trial_table(trials: Sequence["Trial"]) -> Table:
    rows = [[trial.name, _amount(trial.error), _percent(trial.travel)] for trial in trials]
    heading = ["Controller", "Mean error", "Pump travel a sample"]
    if any(trial.overshoot is not None for trial in trials):
        heading.append("Overshoot")
        rows = [[*row, _amount(trial.overshoot)] for row, trial in zip(rows, trials, strict=True)]
    return [heading, *rows]


def ranking_table(model: Model) -> Table:
    rows = [[c.name, str(c.parameters), _amount(c.rmse)] for c in model.evidence.ranking]
    return [["Candidate", "Parameters", "RMSE on data left out"], *rows] if rows else []


def as_text(rows: Facts | Table) -> str:
    """Aligned columns."""
    return table(rows.items() if isinstance(rows, dict) else rows)


def _amount(value: float | None, unit: str = "") -> str:
    return "" if value is None else f"{float(f'{value:.3g}'):g}{unit}"


def _percent(share: float | None, of: str = "") -> str:
    return "" if share is None else f"{100 * share:.2g} %{of}"


def _given(facts: Facts) -> Facts:
    return {name: text for name, text in facts.items() if text}
