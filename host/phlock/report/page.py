"""One self-contained HTML page about a log, a model, a tuning, or all of them."""

import base64
from collections.abc import Sequence

import jinja2
from matplotlib.figure import Figure

from phlock import facts
from phlock.assess import uncertainty_band, validate
from phlock.design import Trial
from phlock.logs import Log
from phlock.model import Model
from phlock.report import charts
from phlock_edge.files import StrPath, write_atomically
from phlock_edge.tuning import Tuning


def write_report(
    path: StrPath,
    *,
    title: str,
    log: Log | None = None,
    model: Model | None = None,
    tuning: Tuning | None = None,
    comparison: Sequence[Trial] | None = None,
) -> None:
    """Write a section for each thing given. The page has no script, and loads nothing."""
    bands = validation = None
    if log and model and not model.unstable:
        bands, validation = uncertainty_band(model, log), validate(model, log)
    figures = {
        "responses": comparison and charts.responses(comparison),
        "record": log and charts.record(log, bands),
        "curves": model and charts.curves(model, log if bands else None),
        "frequency": model and charts.frequency_response(model),
        "correlations": validation and charts.correlations(validation.tests),
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("phlock.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        title=title,
        log=log,
        model=model,
        tuning=tuning,
        comparison=comparison,
        validation=validation,
        facts=facts,
        images={name: _embedded(f) for name, f in figures.items() if isinstance(f, Figure)},
    )
    write_atomically(path, page.encode())


def _embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(charts.as_svg(figure)).decode()
