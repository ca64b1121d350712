"""The same fit and the same limits on another version of the data, and what that changed."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from app.errors import InvalidInput, Refusal, problem_document
from app.schemas.base import Problem, finite
from app.schemas.datasets import DatasetListing, DatasetSummary
from app.schemas.fits import FitResult
from app.schemas.intervals import IntervalsResult
from app.schemas.versions import (
    AnswerChange,
    Change,
    LimitsChange,
    ParameterChange,
    RepeatedIntervals,
    RepeatRequest,
    Repetition,
)
from app.wording import figures, listed, mid_sentence
from app.workspace import Workspace

Item = TypeVar("Item")

_MOST_INTERVALS = 20
_LASTING = ("invalid_input", "no_estimate", "not_applicable", "too_large")


class FitFailed(Exception):
    """The repeated fit was a job, and it failed with this problem document."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem.model_dump(mode="json")


def repeat(workspace: Workspace, fit_id: str, request: RepeatRequest, seconds_left: Callable[[], float]) -> Repetition:
    """Start whatever has not been started, and compare whatever is done. Called again, it goes on from there."""
    library = workspace.library
    source, target = _versions(workspace, library.done("fit", fit_id).dataset_id or "", request.dataset_id)
    questions = _questions(workspace, fit_id, request.intervals_ids)
    # With the model that was fitted, since a request may have left it to a default that the new data would change.
    old = workspace.resource("fit", fit_id)
    asked = old["request"] | {"dataset_id": target.id, "model": old["model"]}
    fit = workspace.found_or_submitted("fit", asked, None, seconds_left())
    if fit.error:
        raise FitFailed(fit.error)
    parameters, intervals = [], [RepeatedIntervals(before_id=each, after_id=None) for each in questions]
    is_done = fit.status == "done"
    if is_done:
        parameters = _parameter_changes(library.document("fit", fit_id), library.document("fit", fit.id))
        intervals = [_repeated_intervals(workspace, each, fit.id, seconds_left()) for each in questions]
        is_done = all(each.error or each.limits for each in intervals)
    data = _data_changes(source.summary, target.summary)
    return Repetition(
        status="done" if is_done else "running",
        summary=_in_words(source, target, data, parameters, intervals) if is_done else None,
        before_fit_id=fit_id,
        fit_id=fit.id,
        dataset_id=target.id,
        version=target.version,
        data=data,
        parameters=parameters,
        intervals=intervals,
    )


def _versions(workspace: Workspace, source_id: str, target_id: str | None) -> tuple[DatasetListing, DatasetListing]:
    source = workspace.dataset_listing(source_id)
    target = workspace.dataset_listing(target_id) if target_id else workspace.versions(source_id, 0, 1).items[0]
    if target.lineage_id != source.lineage_id:
        raise InvalidInput.at("dataset_id", "This is not a version of the fit's data set. Use POST /fits for it.")
    if target.id == source.id:
        raise InvalidInput.at("dataset_id", "The fit is of this version already. Make a new version, or name another.")
    before, after = _units(source), _units(target)
    if any(unit and after.get(name) not in (None, unit) for name, unit in before.items()):
        message = "This version has other units, in which the same request would mean something else. Use POST /fits."
        raise InvalidInput.at("dataset_id", message)
    return source, target


def _units(dataset: DatasetListing) -> dict[str | None, str | None]:
    return {None: dataset.time_unit, **{stress.name: stress.unit for stress in dataset.summary.stresses}}


def _questions(workspace: Workspace, fit_id: str, chosen: list[str] | None) -> list[str]:
    if chosen is None:
        newest = workspace.computations(0, _MOST_INTERVALS, type=["intervals"], fit_id=[fit_id], status=["done"])
        return [each.id for each in newest.items]
    if any(workspace.library.done("intervals", each).fit_id != fit_id for each in chosen):
        raise InvalidInput.at("intervals_ids", "Some of these limits belong to another fit.")
    return chosen


def _repeated_intervals(workspace: Workspace, before_id: str, fit_id: str, wait: float) -> RepeatedIntervals:
    try:
        job = workspace.found_or_submitted("intervals", workspace.request_of(before_id), fit_id, wait)
    except Refusal as refusal:
        if refusal.code not in _LASTING:
            raise
        return RepeatedIntervals(before_id=before_id, after_id=None, error=Problem(**problem_document(refusal)))
    if job.status != "done":
        return RepeatedIntervals(before_id=before_id, after_id=job.id, error=job.error)
    before, after = (workspace.library.document("intervals", each) for each in (before_id, job.id))
    answers = [
        AnswerChange(before=old and old.sentence, after=new and new.sentence)
        for old, new, _ in _paired(before.answers, after.answers, lambda each: each.quantity.key)
    ]
    return RepeatedIntervals(
        before_id=before_id, after_id=job.id, answers=answers, limits=_limit_changes(before, after)
    )


def _paired(
    before: Sequence[Item], after: Sequence[Item], key: Callable[[Item], Hashable]
) -> list[tuple[Any, Any, Item]]:
    """The old item or None, the new one or None, and one of them that exists."""
    old, new = ({key(item): item for item in items} for items in (before, after))
    return [(old.get(name), new.get(name), either) for name, either in (old | new).items()]


def _change(label: str, old: Any, new: Any, field: str) -> Change:
    before, after = getattr(old, field, None), getattr(new, field, None)
    relative = finite((after - before) / abs(before)) if before and after is not None else None
    return Change(label=label, before=before, after=after, relative_change=relative)


def _data_changes(before: DatasetSummary, after: DatasetSummary) -> list[Change]:
    fields = ("units", "failures", "survivors", "longest_time")
    return [_change(field.replace("_", " ").capitalize(), before, after, field) for field in fields]


def _parameter_changes(before: FitResult, after: FitResult) -> list[ParameterChange]:
    changes = []
    for old, new, either in _paired(before.parameters, after.parameters, lambda each: (each.name, each.cause)):
        change, errors = _change(either.label, old, new, "estimate"), None
        if change.before is not None and change.after is not None and old.standard_error:
            errors = finite((change.after - change.before) / old.standard_error)
        changes.append(ParameterChange(**dict(change), name=either.name, cause=either.cause, standard_errors=errors))
    return changes


def _limit_changes(before: IntervalsResult, after: IntervalsResult) -> list[LimitsChange]:
    pairs = _paired(before.intervals, after.intervals, lambda row: (row.quantity.key, row.method, row.level))
    return [
        LimitsChange(
            label=either.label,
            unit=either.unit,
            method=either.method,
            level=either.level,
            estimate=_change("Estimate", old, new, "estimate"),
            lower=_change("Lower limit", old, new, "lower"),
            upper=_change("Upper limit", old, new, "upper"),
        )
        for old, new, either in pairs
    ]


def _in_words(
    source: DatasetListing,
    target: DatasetListing,
    data: list[Change],
    parameters: list[ParameterChange],
    intervals: list[RepeatedIntervals],
) -> str:
    counts = [
        f"{each.label.lower()} went from {each.before:,.0f} to {each.after:,.0f}"
        for each in data[:2]
        if each.before != each.after
    ]
    opening = f"From version {source.version} to version {target.version}"
    sentences = [f"{opening}, {listed(counts) if counts else 'the numbers of units and failures stayed the same'}."]
    moved = [each for each in parameters if each.standard_errors]
    if moved:
        most = max(moved, key=lambda each: abs(each.standard_errors or 0))
        sentences.append(
            f"The parameter that moved most is {mid_sentence(most.label)}: from {figures(most.before)} to "
            f"{figures(most.after)}, or {abs(most.standard_errors or 0):.2g} standard errors."
        )
    if any((each.before is None) != (each.after is None) for each in parameters):
        sentences.append("Some parameters have an estimate in one version only.")
    if refused := sum(each.error is not None for each in intervals):
        sentences.append(f"Of {len(intervals)} request(s) for limits, {refused} cannot be answered on this version.")
    return " ".join(sentences)
