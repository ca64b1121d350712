"""Running a simulation study: planned in chunks, added up in order, and resumable from its running totals."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

from app.analyses.budgets import check_exact_size, check_repeats, check_replicates, check_result_size, check_sample_size
from app.analyses.intervals import measures_of
from app.analyses.method_choice import affordable_methods
from app.analyses.scenarios import Setting, setting_of, values_of
from app.analyses.study_figures import figures_of, summary_of
from app.analyses.sweeps import sweep_label, swept
from app.errors import NotApplicable
from app.jobs.task import Runner, Task
from app.library import Library
from app.schemas.base import Caution
from app.schemas.fits import to_estimator
from app.schemas.studies import StudyRequest, StudyResult, SweepPoint
from app.settings import Limits
from app.wording import describe_model
from models.estimators.registry import check_estimator
from models.intervals.registry import METHODS, check_methods
from models.simulation.replay import Chunks, Replay
from models.studies.study import MOST_IN_A_CHUNK, Study, Tally, study_chunk

_QUICK_METHODS = ("exact", "credible", "likelihood_ratio", "wald_transformed", "wald")


class _Schedule(Sequence[Any]):
    """The arguments of every chunk of every point of a sweep, made as they are needed."""

    def __init__(self, studies: list[Study], chunks: list[Chunks]) -> None:
        self._studies, self._chunks = studies, chunks
        self._firsts = [0, *accumulate(map(len, chunks))]

    def point_of(self, index: int) -> int:
        return bisect_right(self._firsts, index) - 1

    def __len__(self) -> int:
        return self._firsts[-1]

    def __getitem__(self, index: Any) -> Any:
        point = self.point_of(index)
        return self._studies[point], *self._chunks[point].at(index - self._firsts[point])


def prepare_study(request: StudyRequest, library: Library) -> Task:
    setting, limits = setting_of(request, library), library.limits
    replay = _replay_of(request, setting)
    first, work = _checked_study(request, setting, replay, request.methods, limits)
    points = 1 + len(request.sweep.values if request.sweep else ())
    # Each quantity has an estimate, and at each level a verdict and a row for each method.
    rows = points * len(first.measures) * (1 + len(first.levels) * (1 + len(first.methods)))
    writing = check_result_size(limits, rows, "Ask for fewer quantities, levels, methods or sweep values.")
    studies, works = [first], [work]
    for value in request.sweep.values if request.sweep else ():
        assert request.sweep is not None
        study, work = _checked_study(request, setting, swept(replay, request.sweep, value), first.methods, limits)
        studies.append(study)
        works.append(work)
    total = check_repeats(limits, "simulations", request.simulations, sum(works), writing)
    # Every point uses the same seeds, so that differences along a sweep are not drowned in noise.
    chunks = [Chunks(request.simulations, study.cells_each, request.seed or 0, MOST_IN_A_CHUNK) for study in studies]
    schedule = _Schedule(studies, chunks)

    def run(runner: Runner) -> StudyResult:
        return _result(request, setting, studies, _tallies(runner, studies, schedule))

    return Task(f"Study of {replay.design.units:,} units: {describe_model(replay.structure.model)}", total, run)


def usable_methods(request: StudyRequest, library: Library) -> list[str]:
    """The interval methods that apply to at least one of the study's quantities."""
    setting = setting_of(request, library)
    study, _ = _checked_study(request, setting, _replay_of(request, setting), [], library.limits)
    inputs = study.blank_inputs()
    usable = {name for measure in study.measures for name in affordable_methods(inputs, measure, library.limits)}
    return [name for name in METHODS if name in usable]


def _replay_of(request: StudyRequest, setting: Setting) -> Replay:
    if not request.estimator:
        return setting.replay
    return replace(setting.replay, estimator=to_estimator(request.estimator, request.prior, None))


def _checked_study(
    request: StudyRequest, setting: Setting, replay: Replay, methods: Sequence[str] | None, limits: Limits
) -> tuple[Study, float]:
    """The study, and the work of one of its simulations."""
    limits.check("max_units", replay.design.units, "units", "Simulate fewer.")
    check_sample_size(limits, replay)
    planned = [setting.plan.quantity] if setting.plan and setting.plan.quantity else None
    measures = tuple(measures_of(replay.structure, request.quantities or planned))
    study = Study(replay, measures, (), tuple(request.levels), request.sides, request.replicates)
    if not all(abs(truth) < 1e100 for truth in study.truths):
        raise NotApplicable("A quantity has no finite true value under this model. Ask for a quantile instead.")
    inputs = study.blank_inputs()
    check_estimator(replay.estimator.name, replay.structure, replace(inputs.fit.data, kind=setting.kind))
    if methods is None:
        usable = [affordable_methods(inputs, measure, limits) for measure in measures]
        methods = [name for name in _QUICK_METHODS if any(name in names for names in usable)]
    check_methods(inputs, methods, measures)
    check_exact_size(limits, inputs, methods, measures)
    study = replace(study, methods=tuple(methods))
    if any(METHODS[name].is_random for name in methods):
        check_replicates(limits, replay, request.replicates, len(measures))
    return study, study.work_each(inputs)


def _tallies(runner: Runner, studies: list[Study], schedule: _Schedule) -> list[Tally]:
    done, tallies = 0, [study.nothing() for study in studies]
    if (saved := runner.checkpoint) and saved["chunks"] == len(schedule):
        done = saved["done"]
        tallies = [Tally.from_lists(lists, like) for lists, like in zip(saved["tallies"], tallies, strict=True)]

    def checkpoint() -> dict[str, Any]:
        return {"chunks": len(schedule), "done": done, "tallies": [tally.to_lists() for tally in tallies]}

    for tally in runner.map(study_chunk, schedule, skip=done):
        tallies[schedule.point_of(done)] += tally
        done += 1
        runner.save(checkpoint)
    return tallies


def _result(request: StudyRequest, setting: Setting, studies: list[Study], tallies: list[Tally]) -> StudyResult:
    replay, sweep = studies[0].replay, request.sweep
    figures = figures_of(studies[0], tallies[0], setting.wording, setting.plan)
    points = [
        SweepPoint(value=value, **dict(figures_of(study, tally, setting.wording)))
        for value, study, tally in zip(sweep.values if sweep else (), studies[1:], tallies[1:], strict=True)
    ]
    warnings = []
    if figures.usable_fraction < 0.95:
        message = (
            f"{100 * (1 - figures.usable_fraction):.3g}% of these tests end with no estimate. The figures describe "
            "only the others."
        )
        warnings.append(Caution(code="often_no_estimate", message=message))
    return StudyResult(
        **dict(figures),
        summary=summary_of(figures, request.simulations),
        description=f"{replay.design.units:,} units; {describe_model(replay.structure.model)}",
        truth=values_of(replay),
        estimator=replay.estimator.name,
        simulations=request.simulations,
        sides=request.sides,
        assumption=replay.design.assumption,
        sweep_label=sweep and sweep_label(sweep),
        sweep=points,
        warnings=warnings,
    )
