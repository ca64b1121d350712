"""One self-contained HTML file that says what was done, to which data, and what came out."""

import base64
import hashlib
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader

from app.charts.figure import Chart, Json
from app.computation_types import TYPES
from app.datasets import Dataset
from app.errors import InvalidInput
from app.exports.references import references_for
from app.exports.table import Cell, Table
from app.schemas.base import Caution, Computation
from app.schemas.datasets import DatasetSummary
from app.schemas.design import DesignSpec
from app.schemas.intervals import CALIBRATION_SEED, IntervalsResult
from app.schemas.reports import ReportResult
from app.schemas.versions import DatasetVersion
from app.stored_library import StoredLibrary
from app.wording import figures
from models.estimators.registry import ESTIMATORS
from models.intervals.registry import METHODS

PLOTLY_SCRIPT = files("plotly") / "package_data" / "plotly.min.js"
_DRAW_SCRIPT = """
for (const plot of document.querySelectorAll(".plot")) {
  const { data, layout } = JSON.parse(plot.dataset.figure);
  Plotly.newPlot(plot, data, { height: 400, ...layout }, { displayModeBar: false, responsive: true });
}"""
_MOST_ROWS, _MOST_RESULTS, _MOST_CHARTS = 2000, 20, 12
_TITLES = {
    "fit": "Model and estimates",
    "intervals": "Limits",
    "test": "Test",
    "sampling_distribution": "Exact law of an estimate",
    "comparison": "Comparison of models",
}
_PREFIXES = {"ramp": "ramp of ", "failed_by_cause": "failed: "}


@dataclass(frozen=True)
class _Part:
    """A result. It has no `job` if it was computed for this report alone."""

    type: str
    result: Any
    job: Computation | None

    @property
    def seed(self) -> int | None:
        return self.job.seed if self.job else CALIBRATION_SEED


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    plot: Json


@dataclass
class Section:
    """Its `charts` must have been drawn into `figures` before it is rendered."""

    title: str
    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    provenance: Computation | None = None
    figures: list[Figure] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    """`basis` says what it rests on, and `topics` choose the methods and references that it ends with."""

    job: Computation
    sections: list[Section]
    topics: set[str]
    basis: list[tuple[str, str]]
    author: str | None = None
    notes: str | None = None
    is_for_signing: bool = False

    @property
    def cells(self) -> int:
        return sum(len(table.rows) * len(table.headers) for section in self.sections for table in section.tables)


@cache
def _scripts() -> tuple[str, str]:
    return PLOTLY_SCRIPT.read_text(encoding="utf-8"), _DRAW_SCRIPT


@cache
def script_hashes() -> str:
    """What a content security policy must allow for a report to draw its plots."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in _scripts())
    return " ".join(f"'sha256-{digest}'" for digest in digests)


def _shown(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:,}" if isinstance(cell, int) else figures(cell)


@cache
def _environment() -> Environment:
    environment = Environment(loader=PackageLoader("frontend"), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["shown"] = _shown
    return environment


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
    first = replace(_section(own, charts), title="Model and estimates" if job.type == "fit" else "Result")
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
        sections = [*sections, _data_section(dataset, with_rows), *_version_sections(version)]
        basis = _basis_of_data(dataset, version)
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


def _basis_of_data(dataset: Dataset, version: DatasetVersion) -> list[tuple[str, str]]:
    summary, excluded = dataset.summary, sum(each.units for each in version.exclusions)
    return [
        ("Data", f"{dataset.name}, version {version.version}: {summary.units:,} units, {_outcome(summary)}"),
        ("Excluded units", f"{excluded:,}, listed with the reasons under Data" if excluded else "None"),
    ]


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


def render(report: Report) -> bytes:
    topics = report.topics
    methods = [each for registry in (ESTIMATORS, METHODS) for name, each in registry.items() if name in topics]
    template = _environment().get_template("report.html")
    has_plots = any(section.figures for section in report.sections)
    return template.render(
        report=report,
        job=report.job,
        methods=methods,
        references=references_for(topics),
        scripts=_scripts() if has_plots else (),
    ).encode()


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


def _written(value: Any) -> Cell:
    """A value keeps every digit, as it was given."""
    if isinstance(value, dict):
        return ", ".join(f"{name} {_written(each)}" for name, each in value.items())
    if isinstance(value, list):
        return "; ".join(str(_written(each)) for each in value)
    return f"{value:.15g}" if isinstance(value, float) else value


def _flattened(row: dict[str, Any]) -> dict[tuple[str, str], Any]:
    """By field and heading. Each stress, factor and cause gets a column."""
    flat: dict[tuple[str, str], Any] = {}
    for field_name, value in row.items():
        if isinstance(value, dict):
            flat |= {(field_name, _PREFIXES.get(field_name, "") + name): each for name, each in value.items()}
        else:
            flat[field_name, field_name.replace("_", " ")] = value
    return flat


def _as_read(rows: list[dict[str, Any]], title: str) -> Table:
    flat = list(map(_flattened, rows))
    columns = list(dict.fromkeys(key for row in flat for key in row))
    return Table(
        title, [heading for _, heading in columns], [[_written(row.get(key)) for key in columns] for row in flat]
    )


def _version_sections(version: DatasetVersion) -> list[Section]:
    """They go on under the data's heading."""
    if version.version == 1 and not version.notes:
        return []
    history = " ".join(
        filter(None, [f"This is version {version.version} of the data.", version.change, version.reason])
    )
    section = Section("Data", [history, *filter(None, (version.notes or "").splitlines())])
    if version.exclusions:
        rows = _as_read([each.observation for each in version.exclusions], "")
        cells = [
            [each.version, each.units, each.reason, *row]
            for each, row in zip(version.exclusions, rows.rows, strict=True)
        ]
        section.tables.append(Table("Excluded", ["From version", "Units", "Reason", *rows.headers], cells))
    return [section]


def _protocol_sentences(design: DesignSpec) -> list[str]:
    sentences, failures = [], design.stop_after_failures or len(design.remove_at_failures or ())
    if design.stop:
        sentences.append(
            f"The test stopped at failure {failures} or at the last step's end, whichever came {design.stop}."
        )
    elif failures:
        sentences.append(f"The test stopped at failure {failures}.")
    if design.remove_at_failures:
        sentences.append(
            f"Survivors withdrawn at each failure in turn: {', '.join(map(str, design.remove_at_failures))}."
        )
    if design.remove_rounding:
        rounded = "to the nearest unit" if design.remove_rounding == "nearest" else design.remove_rounding
        sentences.append(f"The shares withdrawn were rounded {rounded}.")
    return sentences


def _outcome(summary: DatasetSummary) -> str:
    if summary.readings:
        return f"{summary.rows:,} {'repeated' if summary.readings.repeated else 'destructive'} readings"
    return f"{summary.failures:,} failed"


def _data_section(dataset: Dataset, with_rows: bool) -> Section:
    summary, design = dataset.summary, dataset.design
    outcome = _outcome(summary) + ("" if summary.readings else f", {summary.survivors:,} survived")
    sentences = [
        f"{dataset.name}: {summary.units:,} units; {outcome}.",
        summary.unlisted_survivors and f"{summary.unlisted_survivors:,} of the survivors follow from the protocol.",
        dataset.time_unit and f"Times are in {dataset.time_unit}.",
        *(f"{name} is in {unit}." for name, unit in dataset.stress_units.items()),
        *(_protocol_sentences(design) if design else ()),
        dataset.source,
        with_rows and summary.rows > _MOST_ROWS and f"The first {_MOST_ROWS:,} of {summary.rows:,} rows are shown.",
    ]
    histories = (
        {"Steps": design.steps, **{f"Profile {n}": s for n, s in (design.profiles or {}).items()}} if design else {}
    )
    tables = [
        _as_read([{"step": n, **step.model_dump(exclude_none=True)} for n, step in enumerate(steps, 1)], title)
        for title, steps in histories.items()
        if steps
    ]
    if with_rows and summary.rows:
        tables.append(_as_read(dataset.observations(slice(_MOST_ROWS)), "Observations"))
    return Section("Data", [" ".join(str(text) for text in sentences if text)], tables=tables)
