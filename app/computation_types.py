"""Every type of computation: its documents, how it is prepared, and how its result is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import BaseModel, Field, TypeAdapter, create_model

from app.analyses.comparisons import prepare_comparison
from app.analyses.fits import prepare_fit
from app.analyses.hypotheses import prepare_test
from app.analyses.intervals import prepare_intervals
from app.analyses.plans import prepare_plan
from app.analyses.sampling_distributions import prepare_sampling_distribution
from app.analyses.studies.running import prepare_study
from app.charts.figure import Chart
from app.charts.plans import plan_charts
from app.charts.results import comparison_charts, interval_charts, sampling_charts
from app.charts.studies import study_charts
from app.exports import result_tables
from app.exports.plan_tables import plan_tables
from app.exports.table import Table
from app.jobs.task import Task
from app.report_requests import prepare_report
from app.schemas.base import Computation
from app.schemas.comparisons import ComparisonRequest, ComparisonResult
from app.schemas.fits import FitRequest, FitResult, SamplingDistributionRequest, SamplingDistributionResult
from app.schemas.hypotheses import HypothesisRequest, HypothesisResult
from app.schemas.intervals import IntervalsRequest, IntervalsResult
from app.schemas.plan_results import PlanResult
from app.schemas.plans import PlanRequest
from app.schemas.reports import ReportRequest, ReportResult
from app.schemas.studies import StudyRequest, StudyResult

API_ROOT = "/api/v1"


@dataclass(frozen=True)
class ComputationType:
    """One with `under_fit` is posted to /fits/{id}/`under_fit`, and its `prepare` also receives that fit.

    A fit's own charts are drawn from its data, not from its result, so it lists none here.
    """

    name: str
    collection: str
    summary: str
    request: Any
    result: type[BaseModel]
    prepare: Callable[..., Task]
    tables: Callable[[Any], list[Table]]
    charts: Callable[[Any], list[Chart]] = lambda result: []
    under_fit: str | None = None

    @cached_property
    def requests(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.request)

    @cached_property
    def resource(self) -> type[Computation]:
        """The envelope, the request, and the result's fields, which are there once the status is `done`."""
        results: dict[str, Any] = {
            name: (field.annotation, Field(default_factory=lambda: None, description=field.description))
            for name, field in self.result.model_fields.items()
        }
        title = f"{self.name.title().replace('_', '')}Resource"
        return create_model(title, __base__=Computation, request=(dict[str, Any], ...), **results)


TYPES = {
    each.name: each
    for each in (
        ComputationType("fit", "fits", "Fit a model", FitRequest, FitResult, prepare_fit, result_tables.of_fit),
        ComputationType(
            "intervals",
            "intervals",
            "Give limits for quantities of a fit",
            IntervalsRequest,
            IntervalsResult,
            prepare_intervals,
            result_tables.of_intervals,
            interval_charts,
            under_fit="intervals",
        ),
        ComputationType(
            "sampling_distribution",
            "sampling-distributions",
            "Give the exact law of an estimate",
            SamplingDistributionRequest,
            SamplingDistributionResult,
            prepare_sampling_distribution,
            result_tables.of_sampling_distribution,
            sampling_charts,
            under_fit="sampling-distribution",
        ),
        ComputationType(
            "test",
            "tests",
            "Test a hypothesis about a fit",
            HypothesisRequest,
            HypothesisResult,
            prepare_test,
            result_tables.of_test,
            under_fit="tests",
        ),
        ComputationType(
            "comparison",
            "comparisons",
            "Compare models of a data set",
            ComparisonRequest,
            ComparisonResult,
            prepare_comparison,
            result_tables.of_comparison,
            comparison_charts,
        ),
        ComputationType(
            "plan", "plans", "Plan a test", PlanRequest, PlanResult, prepare_plan, plan_tables, plan_charts
        ),
        ComputationType(
            "study",
            "studies",
            "Run a simulation study",
            StudyRequest,
            StudyResult,
            prepare_study,
            result_tables.of_study,
            study_charts,
        ),
        ComputationType(
            "report",
            "reports",
            "Compose a report from chosen answers and charts",
            ReportRequest,
            ReportResult,
            prepare_report,
            result_tables.of_report,
            under_fit="reports",
        ),
    )
}
