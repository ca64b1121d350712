"""A request for a report: checking what was picked, and keeping a copy of it. `app/reports/` lays it out."""

from collections.abc import Sequence

from app.charts.fits import View, fit_charts
from app.errors import InvalidInput
from app.jobs.task import Task
from app.library import Fitted, Library
from app.schemas.intervals import CALIBRATION_SEED, IntervalsResult
from app.schemas.reports import ReportPart, ReportRequest, ReportResult

_OF_A_FIT = ("intervals", "test", "sampling_distribution")
_MOST_ANSWERS = 1000
_MOST_REPLAYS_IN_A_BAND = 100_000


def view_of(limits: IntervalsResult, seed: int | None = None) -> View:
    """The one in which a fit's charts agree with the first answer."""
    rows = [row for row in limits.intervals if row.quantity == limits.intervals[0].quantity]
    row = next((row for row in rows if row.preferred), rows[0])
    return View(
        level=row.level,
        quantity=row.quantity,
        method=row.method,
        sides=limits.sides,
        replicates=limits.replicates and min(limits.replicates, _MOST_REPLAYS_IN_A_BAND),
        seed=CALIBRATION_SEED if seed is None else seed,
    )


def leading_view(parts: Sequence[ReportPart]) -> View:
    first = next((part for part in parts if part.computation.type == "intervals"), None)
    return view_of(IntervalsResult.model_validate(first.result), first.computation.seed) if first else View()


def _part(result_id: str, field: str, fitted: Fitted, library: Library) -> ReportPart:
    job = library.done(None, result_id)
    is_of_fit = job.type in _OF_A_FIT and job.fit_id == fitted.id
    if not is_of_fit and (job.type, job.dataset_id) != ("comparison", fitted.dataset_id):
        raise InvalidInput.at(field, "Pick limits, tests or exact laws of this fit, or comparisons of its data.")
    return ReportPart(computation=job, result=library.result(job.type, job.id))


def _sentences(part: ReportPart) -> list[str]:
    result = part.result
    if part.computation.type == "test":
        return [f"Hypothesis: {result['hypothesis']} {result['conclusion']}"]
    said = [each for answer in result.get("answers", []) for each in (answer.get("requirement"), answer) if each]
    return [each["sentence"] for each in said] + ([result["summary"]] if "summary" in result else [])


def prepare_report(request: ReportRequest, fitted: Fitted, library: Library) -> Task:
    places = {result_id: place for place, result_id in enumerate(request.results)}
    parts = [_part(result_id, f"results[{place}]", fitted, library) for result_id, place in places.items()]
    if sum(len(part.result.get("intervals", [])) for part in parts) > _MOST_ANSWERS:
        raise InvalidInput.at("results", f"These hold more than {_MOST_ANSWERS:,} intervals. Pick fewer.")
    offered = [chart.name for chart in fit_charts(fitted, leading_view(parts), library.limits)]
    if unknown := [name for name in request.charts if name not in offered]:
        raise InvalidInput.at("charts", f"There is no chart '{unknown[0]}' here. There are: {', '.join(offered)}.")
    result = ReportResult(
        author=request.author,
        notes=request.notes,
        parts=parts,
        charts=list(dict.fromkeys(request.charts)),
        with_observations=request.with_observations,
        sentences=[sentence for part in parts for sentence in _sentences(part)],
    )
    return Task(request.title, 1, lambda _: result, fitted.dataset_id, fitted.id)
