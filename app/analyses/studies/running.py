"""Running a simulation study: planned in chunks, added up in order, and resumable from its running totals."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

from app.analyses.budgets import check_exact_size, check_repeats, check_replicates, check_result_size, check_sample_size
from app.analyses.fits import checked_structure
from app.analyses.intervals import measures_of
from app.analyses.method_choice import affordable_methods
from app.analyses.studies.figures import figures_of, histograms_of, summary_of, warnings_of
from app.analyses.studies.power import rejections_of, studied_test
from app.analyses.studies.scenarios import Setting, setting_of, values_of
from app.analyses.studies.sweeps import sweep_label, swept
from app.errors import NotApplicable
from app.jobs.task import Runner, Task
from app.library import Library
from app.schemas.fits import to_estimator
from app.schemas.model import ModelSpec
from app.schemas.plan_results import PlanResult
from app.schemas.studies import StudyFigures, StudyRequest, StudyResult, SweepPoint
from app.settings import Limits
from app.wording import describe_model
from models.estimators.registry import check_estimator
from models.intervals.registry import METHODS, check_methods
from models.simulation.replay import Chunks, Replay
from models.studies.beliefs import RandomBeliefs
from models.studies.study import MOST_IN_A_CHUNK, MOST_KEPT, Study, Tally, study_chunk
from models.studies.wrong_model import WrongModel

_QUICK_METHODS = ("exact", "credible", "likelihood_ratio", "wald_transformed", "wald")
# Of all quantities and points of a sweep together, since a checkpoint holds them.
_MOST_KEPT_ESTIMATES, _FEWEST_KEPT = 200_000, 100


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
    first, work = _checked_study(request, setting, replay, request.methods, library)
    points = 1 + len(request.sweep.values if request.sweep else ())
    # Each quantity has an estimate, and at each level a verdict and a row for each method.
    rows = points * len(first.measures) * (1 + len(first.levels) * (1 + len(first.methods)))
    writing = check_result_size(limits, rows, "Ask for fewer quantities, levels, methods or sweep values.")
    studies, works = [first], [work]
    for value in request.sweep.values if request.sweep else ():
        assert request.sweep is not None
        study, work = _checked_study(request, setting, swept(replay, request.sweep, value), first.methods, library)
        studies.append(study)
        works.append(work)
    kept = min(max(_MOST_KEPT_ESTIMATES // (points * len(first.measures)), _FEWEST_KEPT), MOST_KEPT)
    studies = [replace(study, most_kept=kept) for study in studies]
    total = check_repeats(limits, "simulations", request.simulations, sum(works), writing)
    # Every point uses the same seeds, so that differences along a sweep are not drowned in noise.
    chunks = [Chunks(request.simulations, study.cells_each, request.seed or 0, MOST_IN_A_CHUNK) for study in studies]
    schedule = _Schedule(studies, chunks)

    def run(runner: Runner) -> StudyResult:
        return _result(request, setting, replay, studies, _tallies(runner, studies, schedule))

    return Task(f"Study of {replay.design.units:,} units: {_described(first.replay)}", total, run)


def usable_methods(request: StudyRequest, library: Library) -> list[str]:
    """The interval methods that apply to at least one of the study's quantities."""
    setting = setting_of(request, library)
    study, _ = _checked_study(request, setting, _replay_of(request, setting), [], library)
    inputs = study.blank_inputs()
    usable = {name for measure in study.measures for name in affordable_methods(inputs, measure, library.limits)}
    return [name for name in METHODS if name in usable]


def _replay_of(request: StudyRequest, setting: Setting) -> Replay:
    if not request.estimator:
        return setting.replay
    return replace(setting.replay, estimator=to_estimator(request.estimator, request.prior, None))


def _described(replay: Replay) -> str:
    fitted = describe_model(replay.structure.model)
    if isinstance(replay, WrongModel):
        return f"{describe_model(replay.truth.structure.model)}, fitted as: {fitted}"
    return fitted


def _as_fitted(request: StudyRequest, truth: Replay, limits: Limits) -> Replay:
    if request.model is None or request.model.to_model() == truth.structure.model:
        return truth
    structure = checked_structure(request.model.to_model(), truth.example, limits)
    replay = WrongModel.fitted_to(truth, structure)
    check_sample_size(limits, replay)
    replay.check_identifiable()
    return replay


def _checked_study(
    request: StudyRequest, setting: Setting, truth: Replay, methods: Sequence[str] | None, library: Library
) -> tuple[Study, float]:
    """The study, and the work of one of its simulations."""
    limits = library.limits
    limits.check("max_units", truth.design.units, "units", "Simulate fewer.")
    check_sample_size(limits, truth)
    replay = _as_fitted(request, truth, limits)
    beliefs = RandomBeliefs.about(truth, request.belief_variance) if request.belief_variance else None
    planned = [setting.plan.quantity] if setting.plan and setting.plan.quantity else None
    measures = tuple(measures_of(replay.structure, request.quantities or planned))
    study = Study(replay, measures, (), tuple(request.levels), request.sides, request.replicates, beliefs)
    if not all(value is None or abs(value) < 1e100 for value in study.truths):
        raise NotApplicable("A quantity has no finite true value under this model. Ask for a quantile instead.")
    inputs = study.blank_inputs()
    check_estimator(replay.estimator.name, replay.structure, replace(inputs.fit.data, kind=setting.kind))
    if methods is None:
        usable = [affordable_methods(inputs, measure, limits) for measure in measures]
        methods = [name for name in _QUICK_METHODS if any(name in names for names in usable)]
    check_methods(inputs, methods, measures)
    check_exact_size(limits, inputs, methods, measures)
    test = studied_test(request.test, request.significance, replay, inputs.fit, library) if request.test else None
    study = replace(study, methods=tuple(methods), test=test)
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


def _result(
    request: StudyRequest, setting: Setting, truth: Replay, studies: list[Study], tallies: list[Tally]
) -> StudyResult:
    replay, sweep = studies[0].replay, request.sweep
    is_wrong, wording = isinstance(replay, WrongModel), replace(setting.wording, structure=replay.structure)

    def figures_at(study: Study, tally: Tally, plan: PlanResult | None = None) -> StudyFigures:
        found = figures_of(study, tally, wording, plan)
        if request.test and study.test:
            found.rejections = rejections_of(request.test, study.test, tally)
        return found

    # A plan's promise is about its own model.
    figures = figures_at(studies[0], tallies[0], None if is_wrong else setting.plan)
    points = [
        SweepPoint(value=value, **dict(figures_at(study, tally)))
        for value, study, tally in zip(sweep.values if sweep else (), studies[1:], tallies[1:], strict=True)
    ]
    return StudyResult(
        **dict(figures),
        summary=summary_of(figures, request.simulations),
        description=f"{replay.design.units:,} units; {_described(replay)}",
        truth=values_of(truth),
        model=ModelSpec.of(replay.structure.model) if is_wrong else None,
        histograms=histograms_of(studies[0], tallies[0]),
        estimator=replay.estimator.name,
        simulations=request.simulations,
        sides=request.sides,
        assumption=replay.design.assumption,
        sweep_label=sweep and sweep_label(sweep),
        sweep=points,
        warnings=warnings_of(figures),
    )
