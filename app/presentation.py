"""What is stored, as charts, files, reports and choices. Each is an `Offer`, made only while someone waits for it."""

import json
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from app.analyses.defaults import default_quantity
from app.analyses.intervals import prepare_intervals
from app.analyses.plans.wording import temperature_units
from app.charts.figure import Chart
from app.charts.fits import View, fit_charts
from app.computation_types import TYPES
from app.errors import NotApplicable, NotFound
from app.exports.dataset_file import blank_sheet, dataset_file
from app.exports.spreadsheet import tables_as_csv, tables_as_xlsx
from app.jobs.shared import SharedWork
from app.jobs.task import LIGHT_WORK
from app.library import Fitted
from app.options import dataset_options, fit_options
from app.report_requests import leading_view, view_of
from app.reports.composing import compose, compose_chosen, results_of_fit
from app.reports.document import Figure, Report, Section
from app.reports.rendering import render
from app.schemas.base import Computation
from app.schemas.intervals import CALIBRATION_SEED, IntervalsRequest
from app.schemas.quantity import QuantitySpec
from app.stored_library import StoredLibrary

Format = Literal["csv", "xlsx"]

# In rows fitted: of writing one cell of a table, and of one character of a stored result on its way to a cell.
_CELL_WORK = {"csv": 6, "xlsx": 30, "html": 40}
_CHARACTERS_IN_A_CELL = 20
# Turnbull's estimate iterates, where Kaplan and Meier's passes once over the rows.
_ROW_WORK, _INTERVAL_ROW_WORK = 2, 250
_MOST_WORK_FOR_DEFAULT_LIMITS = 30 * LIGHT_WORK


@dataclass(frozen=True)
class Offer:
    """Content that is the same for all who give the same `key`. `check` refuses once its subject has been deleted."""

    key: Hashable
    check: Callable[[], object]
    build: Callable[[], bytes]
    keep: bool = True


def _json(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()


def _drawn(chart: Chart) -> bytes:
    return _json(chart.draw())


def _tables_file(type: str, result_json: str, format: Format) -> bytes:
    tables = TYPES[type].tables(TYPES[type].result.model_validate(json.loads(result_json)))
    return tables_as_csv(tables) if format == "csv" else tables_as_xlsx(tables)


def _data_work(fitted: Fitted) -> float:
    """What any chart of a fit may spend on going through its data."""
    data = fitted.fit.data
    if data.kind == "degradation":
        return len(data.time) * _ROW_WORK
    each_row = _INTERVAL_ROW_WORK if data.has_intervals else _ROW_WORK
    return data.rows * len(fitted.fit.structure.causes) * (each_row + data.histories.steps / 10)


def _chart_key(computation_id: str, view: View, name: str) -> Hashable:
    return "chart", computation_id, repr(view), name


class Presentation:
    def __init__(self, library: StoredLibrary, shared: SharedWork) -> None:
        self._library, self._shared = library, shared

    @contextmanager
    def awaited(self, offer: Offer) -> Iterator[Future[bytes]]:
        with self._shared.awaited(offer.key, offer.build, offer.keep) as future:
            yield future

    def _exists(self, type: str, computation_id: str) -> Callable[[], object]:
        return partial(self._library.done, type, computation_id)

    # Charts

    def _charts(self, type: str, computation_id: str, view: View) -> list[Chart]:
        if type != "fit":
            return TYPES[type].charts(self._library.document(type, computation_id))
        fitted = self._library.fitted(computation_id)
        charts = fit_charts(fitted, view, self._library.limits)
        return [replace(chart, work=chart.work + _data_work(fitted)) for chart in charts]

    def chart_list(self, type: str, computation_id: str, view: View) -> Offer:
        def build() -> bytes:
            charts = self._charts(type, computation_id, view)
            return _json([{"name": chart.name, "title": chart.title, "caption": chart.caption} for chart in charts])

        return Offer(("charts", computation_id, repr(view)), self._exists(type, computation_id), build)

    def chart(self, type: str, computation_id: str, view: View, name: str) -> Offer:
        def build() -> bytes:
            charts = self._charts(type, computation_id, view)
            for chart in charts:
                if chart.name == name:
                    return self._draw(chart)
            names = ", ".join(chart.name for chart in charts) or "none"
            raise NotFound(f"There is no chart '{name}' for this result. It has: {names}.")

        return Offer(_chart_key(computation_id, view, name), self._exists(type, computation_id), build)

    def _draw(self, chart: Chart) -> bytes:
        remedy = "This chart would take too long to draw; the fit's numbers are not affected."
        self._library.limits.check("max_chart_work", chart.work, "units of work", remedy)
        return self._shared.call(chart.work, _drawn, chart)

    # Reports

    def report(self, type: str, computation_id: str, view: View, leading: str | None = None) -> Offer:
        """A fit's report opens with the `leading` limits, or else its newest, and ends with its other results."""
        job = self._library.done(type, computation_id)
        derived = results_of_fit(self._library, computation_id, leading) if type == "fit" else []

        def build() -> bytes:
            return self._chosen_report(job) if type == "report" else self._whole_report(job, view, derived)

        # It changes with the data set's name and notes, so it is shared but not kept. Its charts are kept.
        key = "report", computation_id, repr(view), *(each.id for each in derived)
        return Offer(key, self._exists(type, computation_id), build, keep=False)

    def _whole_report(self, job: Computation, view: View, derived: list[Computation]) -> bytes:
        needs_limits = job.type == "fit" and not any(each.type == "intervals" for each in derived)
        limits = self._default_limits(job.id) if needs_limits else None
        # Where the viewer chose nothing, the plots agree with the sentence that the report opens with.
        if replace(view, at=view.at or None) == View() and not needs_limits and derived:
            view = view_of(self._library.document("intervals", derived[0].id), derived[0].seed)
        report = compose(self._library, job, self._charts(job.type, job.id, view), derived, limits)
        return self._rendered(report, job.id, view)

    def _chosen_report(self, job: Computation) -> bytes:
        chosen, fit_id = self._library.document("report", job.id), job.fit_id or ""
        view = leading_view(chosen.parts)
        charts = self._charts("fit", fit_id, view) if chosen.charts else []
        return self._rendered(compose_chosen(self._library, job, chosen, charts), fit_id, view)

    def _rendered(self, report: Report, viewed_id: str, view: View) -> bytes:
        """`view` is that of the charts of one result. The others have the plain one."""
        work = report.cells * _CELL_WORK["html"]
        self._library.limits.check(
            "max_chart_work", work, "units of work", "Export the tables, or delete large results."
        )
        for section in report.sections:
            owner = section.provenance.id if section.provenance else viewed_id
            self._draw_section(section, owner, view if owner == viewed_id else View())
        return self._shared.call(work, render, report)

    def _default_limits(self, fit_id: str) -> Any:
        """The recommended ones, or the released choice where those would keep the report waiting."""
        fitted = self._library.fitted(fit_id)
        parameters = fitted.fit.structure.parameters.free[:50]
        quantities = [QuantitySpec.of(default_quantity(fitted.fit))]
        quantities += [QuantitySpec(type="parameter", name=each.name, cause=each.cause) for each in parameters]
        for methods in (["recommended"], None):
            request = IntervalsRequest(quantities=quantities, methods=methods, seed=CALIBRATION_SEED)
            task = prepare_intervals(request, fitted, self._library)
            if task.work < _MOST_WORK_FOR_DEFAULT_LIMITS:
                with self._shared.runner(task.work) as runner:
                    return task.run(runner)
        return None

    def _draw_section(self, section: Section, owner_id: str, view: View) -> None:
        """Charts are shared with the pages, which have often drawn them already."""
        for chart in section.charts:
            if chart.work > self._library.limits.max_chart_work:
                section.warnings.append(f"The chart “{chart.title}” is left out: it would take too long to draw.")
                continue
            drawn = self._shared.result(_chart_key(owner_id, view, chart.name), partial(self._draw, chart))
            section.figures.append(Figure(chart.title, chart.caption, json.loads(drawn)))
        section.charts = []

    # Files

    def tables_file(self, type: str, computation_id: str, format: Format) -> Offer:
        def build() -> bytes:
            text = self._library.result_json(type, computation_id)
            work = len(text) / _CHARACTERS_IN_A_CELL * _CELL_WORK[format]
            return self._shared.call(work, _tables_file, type, text, format)

        return Offer(("tables", computation_id, format), self._exists(type, computation_id), build)

    def dataset_file(self, dataset_id: str, format: Format) -> Offer:
        def build() -> bytes:
            dataset = self._library.dataset(dataset_id)
            cells = len(dataset.records) * (4 + len(dataset.records.stress))
            return self._shared.call(cells * _CELL_WORK[format], dataset_file, dataset, format)

        return Offer(("file", dataset_id, format), partial(self._library.dataset_name, dataset_id), build, keep=False)

    def plan_sheet(self, plan_id: str, format: Format) -> Offer:
        def build() -> bytes:
            plan = self._library.document("plan", plan_id)
            if plan.design is None:
                raise NotApplicable("This plan found no optimum, so it has no schedule and no data sheet.")
            design = plan.design
            rows = sum(group.tested for group in design.groups or ())
            work = 4 * rows * _CELL_WORK[format]
            units = temperature_units(plan.planning_values.model.to_model())
            return self._shared.call(work, blank_sheet, plan.data_kind, design, format, plan.time_unit, units)

        return Offer(("sheet", plan_id, format), self._exists("plan", plan_id), build)

    # Choices

    def fit_options(self, fit_id: str) -> Offer:
        def build() -> bytes:
            return fit_options(self._library.fitted(fit_id), self._library).model_dump_json().encode()

        return Offer(("fit options", fit_id), self._exists("fit", fit_id), build)

    def dataset_options(self, dataset_id: str) -> Offer:
        def build() -> bytes:
            return dataset_options(self._library.dataset(dataset_id)).model_dump_json().encode()

        return Offer(("data options", dataset_id), partial(self._library.dataset_name, dataset_id), build)
