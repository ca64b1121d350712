"""The size and power of a test, as part of a study."""

import math

from app.analyses.budgets import check_replicates
from app.analyses.fits import single_fit_work
from app.analyses.hypotheses import parts
from app.analyses.hypotheses.runs import equality_work, step_work
from app.analyses.hypotheses.wording import hypothesis_of
from app.errors import InvalidInput
from app.library import Library
from app.schemas.hypotheses import DistanceTest, EqualityTest, HypothesisRequest, RivalTest, StepTest
from app.schemas.studies import Rejections
from app.wording import percent
from models.checks import nested, procedures
from models.checks.equality import check_comparable, free_contrasts
from models.core.fit import Estimator, Fit
from models.estimators.registry import fitting_work
from models.simulation.replay import Replay
from models.studies.study import StudiedTest, Tally

# What each sample costs however small it is: its own p-value, and each round of its own replays.
_SAMPLE_WORK, _ROUND_WORK = 4000, 150_000


def studied_test(
    request: HypothesisRequest, significance: float, replay: Replay, fit: Fit, library: Library
) -> StudiedTest:
    """`fit` stands for that of any sample."""
    replicates = getattr(request, "replicates", None)
    procedure, fitting, replaying = _procedure(request, replay, fit, library)
    work = _SAMPLE_WORK + fitting
    if replicates:
        if (replicates + 1) * significance < 1 - 1e-9:
            fewest = math.ceil(1 / significance - 1 - 1e-9)
            raise InvalidInput.at("test.replicates", f"So few replicates can never reject. Give at least {fewest:,}.")
        check_replicates(library.limits, replay, replicates, 1)
        work += replicates * replaying + _ROUND_WORK * math.ceil(replicates / procedures.ROUND)
    return StudiedTest(procedure, significance, replicates, work)


def _procedure(
    request: HypothesisRequest, replay: Replay, fit: Fit, library: Library
) -> tuple[procedures.Procedure, float, float]:
    """With the work of its statistic in a sample, and in a replay of that sample."""
    refit = fitting_work(fit.structure, fit.estimator, fit.data, replay.simulator.rows)
    if isinstance(request, DistanceTest):
        distance = parts.distance_for(request.test, fit, replay.design.inspected)
        return procedures.DistanceProcedure(distance.of, distance.tie), refit, 2 * refit
    if isinstance(request, EqualityTest):
        measures, pairs = parts.compared_measures(request, fit)
        check_comparable(fit, pairs)
        free_contrasts(fit, pairs)
        return procedures.EqualityProcedure(pairs), 3 * equality_work(measures), 0
    if isinstance(request, RivalTest):
        rival = parts.rival_structure(request, fit, None, library)
        both = refit + fitting_work(rival, Estimator(), fit.data, replay.simulator.rows)
        return procedures.RivalProcedure(rival), single_fit_work(rival, fit.data, Estimator()), 2 * both
    if isinstance(request, StepTest) and request.step:
        contrast = parts.step_contrast(request, fit, library)
        work = step_work(contrast, fit)
        return procedures.StepProcedure(contrast), work, work
    special, general = parts.nested_structures(request, fit, None, library)
    from_afar = single_fit_work(general, fit.data, Estimator())
    from_near = fitting_work(general, Estimator(), fit.data, replay.simulator.rows)
    replaying = 3 * from_near + (from_afar if nested.is_on_boundary(special, general) else 0)
    return procedures.RatioProcedure(special, general), 2 * from_afar, replaying


def rejections_of(request: HypothesisRequest, test: StudiedTest, tally: Tally) -> Rejections:
    tested, rejected = tally.tested, tally.rejected
    hypothesis, rate, error = hypothesis_of(request), None, None
    sentence = "No sample gave this test a p-value."
    if tested:
        rate = rejected / tested
        error = math.sqrt(rate * (1 - rate) / tested)
        sentence = (
            f"At {percent(test.significance)}, the test rejects “{hypothesis.rstrip('.')}” in {100 * rate:.1f}% "
            f"(± {100 * error:.1f}) of {tested:,} samples. That is its size if the truth meets this hypothesis, and "
            "its power if not."
        )
    if 0 < tested < tally.simulations:
        sentence += f" The other {tally.simulations - tested:,} gave no p-value."
    return Rejections(
        test=request.test,
        hypothesis=hypothesis,
        significance=test.significance,
        tested=tested,
        rejection_rate=rate,
        rejection_error=error,
        sentence=sentence,
    )
