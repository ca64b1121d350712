"""What a plan promises, and its risks: that the test gives no estimate, or that the planning values are wrong."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.core.quantity import Quantity
from models.data.protocol import Design
from models.estimators.maximum_likelihood import maximum_likelihood
from models.estimators.minimum_distance import minimum_distance
from models.numerics.arrays import Floats, ignoring_float_errors
from models.planning.information import expectation
from models.planning.inspections import PlanEstimator
from models.planning.values import Change, PlanningValues, as_groups, separates_coefficients

MOST_SIMULATIONS = 2000
_FIRST_BATCH, _ENOUGH_LACKING = 125, 30
_SIMULATED_ROWS = 200_000
_MOST_ROWS_FITTED = 1000
_LARGE_TESTS, _MOST_CELLS_OF_A_LARGE_TEST = 200, 15_000
_RATIOS: dict[Change, tuple[float, ...]] = {
    "life": (0.5, 0.8, 1.25, 2.0),
    "stress_effect": (0.8, 0.9, 1.1, 1.2),
    "shape": (0.8, 0.9, 1.1, 1.2),
}
OTHER_TRUTHS = sum(map(len, _RATIOS.values()))


@ignoring_float_errors
def delta_error(values: PlanningValues, quantity: Quantity, covariance: Floats) -> float:
    """The standard error of the quantity on its own scale; NaN where it has none."""
    gradient = values.value_and_gradient(quantity)[1]
    error = float(np.sqrt(gradient @ covariance @ gradient))
    return error if 0 < error < np.inf else np.nan


@ignoring_float_errors
def linked_error(values: PlanningValues, quantity: Quantity, error: float) -> float:
    """A standard error on the quantity's own scale, taken to that of its link: the log, for a life."""
    measure = values.structure.measure(quantity)
    return float(error / measure.link.slope(measure.linked(values.theta)))


def standard_error(values: PlanningValues, quantity: Quantity, design: Design) -> float:
    """Of the maximum likelihood estimate, in large samples."""
    return delta_error(values, quantity, expectation(values, design).covariance)


@ignoring_float_errors
def ratio(numerator: float, denominator: float, power: int = 1) -> float:
    """An efficiency, from two losses or (with `power` 2) two standard errors; NaN unless both exist."""
    quotient = float((np.float64(numerator) / denominator) ** power)
    return quotient if 0 < quotient < np.inf else np.nan


def efficiency_against_equal_groups(values: PlanningValues, quantity: Quantity, design: Design) -> float:
    one_each = Design(tuple(replace(arm, units=1) for arm in design.arms))
    equal = standard_error(values, quantity, one_each) * (len(design.arms) / design.units) ** 0.5
    return ratio(equal, standard_error(values, quantity, design), 2)


def other_truths(values: PlanningValues) -> Iterator[tuple[Change, float, PlanningValues]]:
    """After Ling §5.5.2. He scales each coefficient, but a share of an intercept depends on the unit of time."""
    for change, factors in _RATIOS.items():
        if change != "shape" or values.structure.has_shape:
            yield from ((change, factor, values.changed(change, factor)) for factor in factors)


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """Simulated runs of a plan. `theta`, (estimates, size), holds the estimates of those that gave one."""

    no_estimate_chance: float
    simulations: int
    theta: Floats


def rehearse(values: PlanningValues, design: Design, estimator: PlanEstimator, rng: np.random.Generator) -> Rehearsal:
    """Simulate the test at its real size, and fit each run.

    A watched test with a thousand failures or more is taken to have no estimate when its failures fall at too few
    stresses to separate the coefficients. Only a few hundred of its runs are fitted, and none of a very large one.
    """
    simulator = values.structure.simulator(values.theta, design)
    fitter = maximum_likelihood if estimator == "mle" else minimum_distance

    def estimates(samples: int) -> Floats:
        fit = fitter(values.structure, simulator.draw(samples, rng), values.theta)
        return fit.theta[fit.complete()]

    if not design.inspected and simulator.rows > _MOST_ROWS_FITTED:
        chance = _chance_of_too_few_stresses(values, design, rng)
        batches = 4 if simulator.rows * values.size <= _MOST_CELLS_OF_A_LARGE_TEST else 0
        found = [np.empty((0, values.size)), *(estimates(_LARGE_TESTS // 4) for _ in range(batches))]
        return Rehearsal(chance, MOST_SIMULATIONS, np.concatenate(found))
    # The Hessians of a wide model take as much memory as its rows.
    most = min(_SIMULATED_ROWS // max(simulator.rows, values.size**2), MOST_SIMULATIONS)
    theta, simulated = np.empty((0, values.size)), 0
    # A fit that finds nothing is slow, and a few dozen of them already show the risk well enough.
    while not simulated or (simulated < most and simulated - len(theta) < _ENOUGH_LACKING):
        samples = min(3 * simulated, most - simulated) or _FIRST_BATCH
        theta = np.concatenate([theta, estimates(samples)])
        simulated += samples
    return Rehearsal((simulated - len(theta)) / simulated, simulated, theta)


def _chance_of_too_few_stresses(values: PlanningValues, design: Design, rng: np.random.Generator) -> float:
    steps = [step for arm in design.arms for step in arm.steps]
    # An inspection at every change of stress makes the simulator count each step's failures.
    arms = tuple(replace(arm, inspections=tuple(step.end for step in arm.steps)) for arm in design.arms)
    if values.has_causes:
        # Drawing each failure's cause would cost as much as its time. The counts are nearly Poisson where it matters.
        expected = expectation(values, design).failures_by_cause.T
        failed = rng.random((len(expected), MOST_SIMULATIONS, len(steps))) > np.exp(-expected)[:, None]
    else:
        table = values.structure.simulator(values.theta, Design(arms)).draw(MOST_SIMULATIONS, rng).life_table
        failed = table.failed[None] > 0
    lacking = np.zeros(MOST_SIMULATIONS, dtype=bool)
    for bases, of_cause in zip(values.bases(as_groups([step.stress for step in steps])), failed, strict=True):
        patterns, pattern_of = np.unique(of_cause, axis=0, return_inverse=True)
        separated = np.array([separates_coefficients(bases.scale[:, 0] * each[:, None]) for each in patterns])
        lacking |= ~separated[pattern_of.ravel()]
    return float(lacking.mean())
