"""One self-contained HTML file that says what was done, to which data, and what came out."""

import base64
import hashlib
from dataclasses import dataclass, field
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
from app.schemas.design import DesignSpec
from app.schemas.intervals import IntervalsResult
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


@dataclass(frozen=True)
class Report:
    """`topics` choose the methods and references that it ends with."""

    job: Computation
    sections: list[Section]
    topics: set[str]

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
    children = library.computations(0, _MOST_RESULTS, fit_id=[fit_id], status=["done"]).items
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
    result = library.document(job.type, job.id)
    sections = [_section("Model and estimates" if job.type == "fit" else "Result", job.type, result, charts, job)]
    further: list[tuple[str, Any, Computation | None]] = [("intervals", default_limits, None)] if default_limits else []
    further += [(child.type, library.document(child.type, child.id), child) for child in derived]
    found = [_section(_title(name), name, each, TYPES[name].charts(each), child) for name, each, child in further]
    opening = sum(section.title == "Limits" for section in found[:1])
    sections = [*found[:opening], *sections, *found[opening:]]
    dataset = library.dataset(job.dataset_id) if job.dataset_id else None
    if dataset and job.dataset_id:
        sections += [_data_section(dataset), *_version_sections(library.version(job.dataset_id))]
    return Report(job, sections, _topics([result, *(each for _, each, _ in further)], dataset) | {job.type})


def render(report: Report) -> bytes:
    topics = report.topics
    methods = [each for registry in (ESTIMATORS, METHODS) for name, each in registry.items() if name in topics]
    template = _environment().get_template("report.html")
    return template.render(
        job=report.job, sections=report.sections, methods=methods, references=references_for(topics), scripts=_scripts()
    ).encode()


def _title(type: str) -> str:
    return {"intervals": "Limits", "test": "Test", "sampling_distribution": "Exact law of an estimate"}[type]


def _section(title: str, type: str, result: Any, charts: list[Chart], job: Computation | None) -> Section:
    answers = getattr(result, "answers", [])
    sentences = [getattr(result, name) for name in ("description", "summary") if hasattr(result, name)]
    sentences += [each.sentence for each in (*answers, *getattr(result, "verdicts", []))]
    assumptions = (
        [Table("Assumptions", ["The numbers hold if"], [[text] for text in result.assumptions])]
        if type == "fit"
        else []
    )
    cautions = [*getattr(result, "warnings", []), *(caution for answer in answers for caution in answer.warnings)]
    warnings = [_warning(caution) for caution in cautions]
    if type == "intervals" and len({row.method for row in result.intervals}) == 1:
        charts = [chart for chart in charts if not chart.name.startswith("forest")]
    tables = TYPES[type].tables(result) + assumptions
    return Section(title, sentences, list(dict.fromkeys(warnings)), tables, charts[:_MOST_CHARTS], job)


def _warning(caution: Caution) -> str:
    subject = ", ".join(filter(None, [caution.parameter, caution.cause and f"cause {caution.cause}"]))
    return f"{caution.message} ({subject})" if subject else caution.message


def _topics(results: list[Any], dataset: Dataset | None) -> set[str]:
    topics = {getattr(result, name, "") for result in results for name in ("estimator", "test", "kind", "method")}
    topics |= {row.method for result in results for row in getattr(result, "intervals", [])}
    if dataset:
        topics |= {dataset.kind, "steps" * (dataset.summary.steps > 1), "causes" * bool(dataset.summary.causes)}
    return topics


def _as_read(rows: list[dict[str, Any]], title: str) -> Table:
    """Values keep every digit, as they were given."""
    flat = [
        {(name,): value for name, value in row.items() if name != "stress"}
        | {("stress", n): v for n, v in row.get("stress", {}).items()}
        for row in rows
    ]
    columns = list(dict.fromkeys(key for row in flat for key in row))
    cells = [
        [f"{row[key]:.15g}" if isinstance(row.get(key), float) else row.get(key) for key in columns] for row in flat
    ]
    return Table(title, [key[-1].replace("_", " ") if len(key) == 1 else key[-1] for key in columns], cells)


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


def _data_section(dataset: Dataset) -> Section:
    summary, design = dataset.summary, dataset.design
    sentences = [
        f"{dataset.name}: {summary.units:,} units; {summary.failures:,} failed, {summary.survivors:,} survived.",
        summary.unlisted_survivors and f"{summary.unlisted_survivors:,} of the survivors follow from the protocol.",
        dataset.time_unit and f"Times are in {dataset.time_unit}.",
        *(f"{name} is in {unit}." for name, unit in dataset.stress_units.items()),
        *(_protocol_sentences(design) if design else ()),
        dataset.source,
        summary.rows > _MOST_ROWS and f"The first {_MOST_ROWS:,} of {summary.rows:,} rows are shown.",
    ]
    histories = (
        {"Steps": design.steps, **{f"Profile {n}": s for n, s in (design.profiles or {}).items()}} if design else {}
    )
    tables = [
        _as_read([{"step": n, **step.model_dump(exclude_none=True)} for n, step in enumerate(steps, 1)], title)
        for title, steps in histories.items()
        if steps
    ]
    tables += [_as_read(dataset.observations(slice(_MOST_ROWS)), "Observations")] * bool(summary.rows)
    return Section("Data", [" ".join(str(text) for text in sentences if text)], tables=tables)
