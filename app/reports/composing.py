"""Which results a report holds, in which order, and what it says of each."""

from dataclasses import dataclass, replace
from typing import Any

from app.charts.figure import Chart
from app.computation_types import TYPES
from app.datasets import Dataset
from app.errors import InvalidInput
from app.exports.table import Table
from app.reports.data_sections import basis_of_data, data_section, version_sections
from app.reports.document import Report, Section
from app.schemas.base import Caution, Computation
from app.schemas.intervals import CALIBRATION_SEED, IntervalsResult
from app.schemas.reports import ReportResult
from app.stored_library import StoredLibrary
from models.estimators.registry import ESTIMATORS
from models.intervals.registry import METHODS

_MOST_RESULTS, _MOST_CHARTS = 20, 12
_TITLES = {
    "fit": "Model and estimates",
    "intervals": "Limits",
    "test": "Test",
    "sampling_distribution": "Exact law of an estimate",
    "comparison": "Comparison of models",
}


@dataclass(frozen=True)
class _Part:
    """A result. It has no `job` if it was computed for this report alone."""

    type: str
    result: Any
    job: Computation | None

    @property
    def seed(self) -> int | None:
        return self.job.seed if self.job else CALIBRATION_SEED


def results_of_fit(library: StoredLibrary, fit_id: str, leading: str | None) -> list[Computation]:
    """The `leading` limits, or else the newest, and then the latest of all else."""
    types = [name for name, kind in TYPES.items() if kind.under_fit and name != "report"]
    children = library.computations(0, _MOST_RESULTS, type=types, fit_id=[fit_id], status=["done"]).items
    newest = next((child for child in children if child.type == "intervals"), None)
    first = library.done("intervals", leading) if leading else newest
    if first and first.fit_id != fit_id:
        raise InvalidInput.at("intervals_id", "These limits belong to another fit.")
    return [first, *(child for child in children if child.id != first.id)] if first else children


def compose(
    library: StoredLibrary,
    job: Computation,
    charts: list[Chart],
    derived: list[Computation],
    default_limits: IntervalsResult | None,
) -> Report:
    """With its charts not yet drawn. `derived` and `default_limits` belong to a fit."""
    further = [_Part("intervals", default_limits, None)] if default_limits else []
    further += [_Part(child.type, library.document(child.type, child.id), child) for child in derived]
    own = _Part(job.type, library.document(job.type, job.id), job)
    found = [_section(part, TYPES[part.type].charts(part.result) if part.job else []) for part in further]
    opening = sum(part.type == "intervals" for part in further[:1])
    first = replace(_section(own, charts), title=_TITLES["fit"] if job.type == "fit" else "Result")
    return _report(library, job, [own, *further], [*found[:opening], first, *found[opening:]])


def compose_chosen(library: StoredLibrary, job: Computation, chosen: ReportResult, charts: list[Chart]) -> Report:
    """What its author picked, and nothing else. `charts` are all that the fit has."""
    parts = [
        _Part(kind := part.computation.type, TYPES[kind].result.model_validate(part.result), part.computation)
        for part in chosen.parts
    ]
    fit = _fit_part(library, job)
    picked = [chart for name in chosen.charts for chart in charts if chart.name == name]
    sections = [_section(part, [], most_sentences=1) for part in parts]
    if picked:
        sections.insert(1, Section("Plots", charts=picked))
    sections.append(_section(fit, []))
    report = _report(library, job, [fit, *parts], sections, chosen.with_observations)
    return replace(report, author=chosen.author, notes=chosen.notes, is_for_signing=True)


def _fit_part(library: StoredLibrary, job: Computation) -> _Part:
    fit = library.done("fit", job.fit_id or job.id)
    return _Part("fit", library.document("fit", fit.id), fit)


def _report(
    library: StoredLibrary, job: Computation, parts: list[_Part], sections: list[Section], with_rows: bool = True
) -> Report:
    dataset, basis = None, []
    if job.dataset_id:
        dataset, version = library.dataset(job.dataset_id), library.version(job.dataset_id)
        sections = [*sections, data_section(dataset, with_rows), *version_sections(dataset, version)]
        basis = basis_of_data(dataset, version)
    if job.fit_id or job.type == "fit":
        basis += _basis_of_results(_fit_part(library, job), parts)
    return Report(
        job, _each_remark_once(sections), _topics([part.result for part in parts], dataset) | {job.type}, basis
    )


def _each_remark_once(sections: list[Section]) -> list[Section]:
    said: set[str] = set()
    for section in sections:
        section.remarks = [text for text in section.remarks if text not in said]
        section.warnings = [text for text in section.warnings if text not in said]
        said.update(section.remarks, section.warnings)
    return sections


def _basis_of_results(fit: _Part, parts: list[_Part]) -> list[tuple[str, str]]:
    known = [
        f"{each.label}{f', cause {each.cause}' if each.cause else ''} = {each.estimate:g}"
        for each in fit.result.parameters
        if each.fixed
    ]
    answers = [answer for part in parts if part.type == "intervals" for answer in part.result.answers]
    methods = dict.fromkeys(METHODS[answer.method].label for answer in answers if answer.method)
    seeds = dict.fromkeys(str(part.seed) for part in (fit, *parts) if part.seed is not None)
    basis = [
        ("Model", fit.result.description),
        ("Taken as known", "; ".join(known) or "Nothing"),
        ("Estimator", ESTIMATORS[fit.result.estimator].label),
        ("Method of the limits", ", ".join(methods)),
        ("Seed", ", ".join(seeds) or "None: no random numbers"),
    ]
    return [(name, value) for name, value in basis if value]


def _sentences(part: _Part, most: int) -> tuple[list[str], list[str]]:
    """What it concludes, and the remarks on that. More answers than `most` are left to their table."""
    result = part.result
    if part.type == "test":
        return [f"Hypothesis: {result.hypothesis} {result.conclusion}"], []
    sentences = [getattr(result, name) for name in ("description", "summary") if hasattr(result, name)]
    answers = getattr(result, "answers", [])
    for answer in answers if len(answers) <= most else []:
        sentences += [each.sentence for each in (answer, answer.requirement) if each]
    if rejections := getattr(result, "rejections", None):
        sentences.append(rejections.sentence)
    sentences += [verdict.sentence for verdict in getattr(result, "verdicts", [])]
    return sentences, list(dict.fromkeys(answer.reason for answer in answers))


def _section(part: _Part, charts: list[Chart], most_sentences: int = 200) -> Section:
    result, (sentences, remarks) = part.result, _sentences(part, most_sentences)
    answers = getattr(result, "answers", [])
    cautions = [*getattr(result, "warnings", []), *(caution for answer in answers for caution in answer.warnings)]
    labels = {each.name: each.label for each in result.parameters} if part.type == "fit" else {}
    warnings = list(dict.fromkeys(_warning(caution, labels) for caution in cautions))
    if part.type == "intervals" and len({row.method for row in result.intervals}) == 1:
        charts = [chart for chart in charts if not chart.name.startswith("forest")]
    tables = TYPES[part.type].tables(result)
    if part.type == "fit":
        # A reader knows a parameter by its label. Its name, in the first column, is for programs.
        tables[0] = Table(tables[0].title, tables[0].headers[1:], [row[1:] for row in tables[0].rows])
        tables.append(Table("Assumptions", ["The numbers hold if"], [[text] for text in result.assumptions]))
    title = _TITLES.get(part.type, "Result")
    if answers and all(answer.quantity.type == "parameter" for answer in answers):
        title = "Limits of the parameters"
    return Section(title, sentences, warnings, tables, charts[:_MOST_CHARTS], part.job, remarks=remarks)


def _warning(caution: Caution, labels: dict[str, str]) -> str:
    parameter = labels.get(caution.parameter or "", caution.parameter)
    subject = ", ".join(filter(None, [parameter, caution.cause and f"cause {caution.cause}"]))
    return f"{subject}: {caution.message}" if subject else caution.message


def _topics(results: list[Any], dataset: Dataset | None) -> set[str]:
    topics = {getattr(result, name, "") for result in results for name in ("estimator", "test", "kind", "method")}
    topics |= {row.method for result in results for row in getattr(result, "intervals", [])}
    if dataset:
        topics |= {dataset.kind, "steps" * (dataset.summary.steps > 1), "causes" * bool(dataset.summary.causes)}
    return topics
